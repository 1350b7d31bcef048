package io.plinth.journal.rollback;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.plinth.api.PageCodec;
import io.plinth.api.ResultCode;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * A second look at a hot journal's record whose checksum is wrong. We sum the stored page, as
 * SQLCipher does, but SQLite3 Multiple Ciphers sums the decrypted one. Only the right key can tell
 * such a record from the torn end of a journal, so without that key recovery must not finish.
 */
final class EncryptedRecords {
  private static final MemorySegment MAGIC =
      MemorySegment.ofArray("SQLite format 3\0".getBytes(US_ASCII));

  private final Storage storage;
  private final @Nullable PageCodec codec;

  /**
   * Creates the check for one connection.
   *
   * @param codec the connection's codec if it hides the database's header, and otherwise null
   */
  EncryptedRecords(Storage storage, @Nullable PageCodec codec) {
    this.storage = storage;
    this.codec = codec;
  }

  /** Tells whether a record's checksum is that of its decrypted page. */
  boolean valid(long number, MemorySegment stored, int nonce, int checksum)
      throws StorageException {
    MemorySegment page = firstPage();
    // Before the record, since a codec may take its salt from the first page.
    StorageException unreadable = failureOfFirst(page);
    if (codec != null
        && stored.byteSize() == page.byteSize()
        && failureOf(codec, number, page.copyFrom(stored)) == null) {
      return Layout.checksum(nonce, page, 0, codec.pageSize()) == checksum;
    }
    if (unreadable != null) {
      throw unreadable;
    }
    return false;
  }

  /**
   * Throws unless the database makes sense. If neither it nor its journal does, they may have been
   * written through a VFS that changes their bytes, and the journal is not just torn.
   */
  void requireReadableDatabase() throws StorageException {
    StorageException failure = failureOfFirst(firstPage());
    if (failure != null) {
      throw failure;
    }
  }

  /** Without a codec, just its first bytes. */
  private MemorySegment firstPage() throws StorageException {
    MemorySegment page =
        MemorySegment.ofArray(new byte[codec == null ? (int) MAGIC.byteSize() : codec.pageSize()]);
    storage.file().read(0, page);
    return page;
  }

  private @Nullable StorageException failureOfFirst(MemorySegment page) {
    if (codec != null) {
      return failureOf(codec, 1, page);
    }
    if (page.mismatch(MAGIC) < 0) {
      return null;
    }
    return new StorageException(
        ResultCode.NOTADB,
        "cannot recover %s: it is not a SQLite database, or it is encrypted and needs its codec and key"
            .formatted(storage.path()));
  }

  private static @Nullable StorageException failureOf(
      PageCodec codec, long number, MemorySegment page) {
    try {
      codec.decode(number, page);
      return null;
    } catch (StorageException e) {
      return e;
    }
  }
}
