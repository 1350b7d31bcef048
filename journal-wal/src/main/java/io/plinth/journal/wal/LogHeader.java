package io.plinth.journal.wal;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.util.Optional;

/** The first 32 bytes of the log. */
record LogHeader(boolean bigEndian, int pageSize, int sequence, long salts) {
  static final int SIZE = 32;
  static final int VERSION = 3007000;
  private static final int MAGIC = 0x377f0682;

  /** Returns empty if the log has no valid header, in which case it holds no commit. */
  static Optional<LogHeader> read(VfsFile log, String path) throws StorageException {
    MemorySegment bytes = MemorySegment.ofArray(new byte[SIZE]);
    log.read(0, bytes);
    int magic = bytes.get(Frame.INT, 0);
    LogHeader header =
        new LogHeader(
            (magic & 1) != 0,
            bytes.get(Frame.INT, 8),
            bytes.get(Frame.INT, 12),
            bytes.get(Frame.LONG, 16));
    if (!isMagic(magic)
        || !Frame.validPageSize(header.pageSize)
        || Checksum.of(bytes, 24, header.bigEndian) != bytes.get(Frame.LONG, 24)) {
      return Optional.empty();
    }
    int version = bytes.get(Frame.INT, 4);
    if (version != VERSION) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot read %s: its format version is %d, and only %d is known"
              .formatted(path, version, VERSION));
    }
    return Optional.of(header);
  }

  /** Tells whether a log starts with something other than zeros or a header's first bytes. */
  static boolean isScrambled(VfsFile log) throws StorageException {
    MemorySegment bytes = MemorySegment.ofArray(new byte[Integer.BYTES]);
    log.read(0, bytes);
    int magic = bytes.get(Frame.INT, 0);
    return magic != 0 && !isMagic(magic);
  }

  /** The last bit gives the byte order of the checksums. */
  private static boolean isMagic(int word) {
    return (word & ~1) == MAGIC;
  }

  MemorySegment encode() {
    MemorySegment bytes = MemorySegment.ofArray(new byte[SIZE]);
    bytes.set(Frame.INT, 0, MAGIC | (bigEndian ? 1 : 0));
    bytes.set(Frame.INT, 4, VERSION);
    bytes.set(Frame.INT, 8, pageSize);
    bytes.set(Frame.INT, 12, sequence);
    bytes.set(Frame.LONG, 16, salts);
    bytes.set(Frame.LONG, 24, Checksum.of(bytes, 24, bigEndian));
    return bytes;
  }

  /** The state of a log that has this header and no frame yet. */
  IndexHeader empty(int change, long pages) {
    return new IndexHeader(
        change, bigEndian, pageSize, 0, pages, encode().get(Frame.LONG, 24), salts);
  }
}
