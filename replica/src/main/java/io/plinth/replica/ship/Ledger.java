package io.plinth.replica.ship;

import static java.util.Objects.requireNonNull;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.replica.ltx.LtxHeader;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.BitSet;
import java.util.Optional;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The side file {@code -replica}, which records what has been shipped. It holds no data. Whoever
 * has it locked is the one process that ships.
 *
 * <pre>
 *    0  a slot: "PLR1", a sequence number, the seed of the hashes, a position, and a CRC-32C
 *  512  a second slot. They are written in turn, so a torn write leaves the other.
 * 4096  8 bytes for each page: its hash, or zeros
 * </pre>
 */
final class Ledger implements AutoCloseable {
  static final String SUFFIX = "-replica";

  private static final int MAGIC = 0x504c5231;
  private static final int SLOT = 512;
  private static final int CRC_OFFSET = 136;
  private static final int BLOCK = 4096;
  private static final int PER_BLOCK = BLOCK / Long.BYTES;

  /** Far past the content, since on Windows a lock also bars reading. */
  private static final long LOCK_BYTE = 1L << 40;

  private final Volume volume;
  private final String path;
  private final VfsFile file;
  private @Nullable Position position;
  private PageHashes hashes = new PageHashes(new SecureRandom().nextLong());
  private long sequence;
  private boolean closed;

  private Ledger(Volume volume, String path, VfsFile file) {
    this.volume = volume;
    this.path = path;
    this.file = file;
  }

  /** Opens or creates a database's ledger, and locks it. */
  static Ledger open(Volume volume, String database) throws StorageException {
    String path = database + SUFFIX;
    // To a VFS this kind means no more than a small side file that is written and synced.
    VfsFile file = volume.open(path, FileKind.SUPER_JOURNAL, OpenMode.CREATE, database);
    try {
      Optional<RangeLocks> locks = file.locks();
      if (locks.isPresent() && !locks.get().tryLock(LOCK_BYTE, 1, RangeLocks.Hold.EXCLUSIVE)) {
        throw new StorageException(
            ResultCode.LOCKED,
            "another process is replicating %s. It ships this one's commits too, and this one takes over when it ends"
                .formatted(database));
      }
      Ledger ledger = new Ledger(volume, path, file);
      ledger.load();
      return ledger;
    } catch (Throwable failure) {
      try (file) {
        throw failure;
      }
    }
  }

  private void load() throws StorageException {
    long seed = hashes.seed;
    for (int slot = 0; slot < 2; slot++) {
      ByteBuffer in = read((long) slot * SLOT, CRC_OFFSET + 4);
      if (in.getInt() == MAGIC && in.getInt(CRC_OFFSET) == sum(in) && in.getLong(4) > sequence) {
        sequence = in.getLong();
        seed = in.getLong();
        position = Position.decode(in);
      }
    }
    if (position == null) {
      return;
    }
    hashes = new PageHashes(seed);
    int pages = position.head().pages();
    for (int block = 0; block < Math.ceilDiv(pages, PER_BLOCK); block++) {
      ByteBuffer in = read(BLOCK * (block + 1L), BLOCK);
      for (int page = block * PER_BLOCK + 1; in.hasRemaining() && page <= pages; page++) {
        hashes.set(page, in.getLong());
      }
    }
    hashes.reached(position.head());
  }

  private ByteBuffer read(long offset, int length) throws StorageException {
    byte[] bytes = new byte[length];
    var _ = file.read(offset, MemorySegment.ofArray(bytes));
    return ByteBuffer.wrap(bytes);
  }

  private static int sum(ByteBuffer slot) {
    CRC32C crc = new CRC32C();
    crc.update(slot.slice(0, CRC_OFFSET));
    return (int) crc.getValue();
  }

  /** Tells whether it holds nothing, or nothing that can be read. */
  boolean isBlank() {
    return position == null;
  }

  Position position() {
    return requireNonNull(position);
  }

  PageHashes hashes() {
    return hashes;
  }

  /** Replaces all that it holds. The new hashes have the same seed as the old. */
  synchronized void reset(Position next, PageHashes state) throws StorageException {
    requireOpen();
    file.truncate(Math.min(file.size(), BLOCK));
    hashes = new PageHashes(hashes.seed);
    sync(); // The old hashes must not come back beside the new position.
    record(next);
    sync(); // Nor the new ones beside the old position.
    volume.syncDirectory(path);
    hashes = state;
    BitSet all = new BitSet();
    all.set(1, state.pages() + 1);
    write(all);
    sync(); // Only these hashes can show later that the database once had the replica's pages.
  }

  /** Notes a transaction that is about to be sent, and erases the hashes that it will outdate. */
  synchronized void announce(LtxHeader header, CreationTimes created, int counter, BitSet differing)
      throws StorageException {
    requireOpen();
    BitSet pages = (BitSet) differing.clone();
    pages.set(
        Math.min(header.pages(), hashes.pages()) + 1, Math.max(header.pages(), hashes.pages()) + 1);
    pages.stream().forEach(page -> hashes.set(page, PageHashes.UNKNOWN));
    write(pages);
    record(new Position(created, counter, position().head(), header, position().former()));
    // Before the upload. After a crash, the ledger must recognise the file as its own, and must
    // not hold hashes of pages that the file has replaced.
    sync();
  }

  /**
   * Notes that the announced transaction is in the replica, once the caller has set the hashes of
   * its pages. This needs no sync: the announcement is enough to recognise it by.
   */
  synchronized void confirm(LtxHeader header, BitSet differing) throws StorageException {
    requireOpen();
    hashes.reached(header);
    record(position().confirming(header));
    write(differing);
  }

  private void record(Position next) throws StorageException {
    ByteBuffer slot =
        ByteBuffer.allocate(CRC_OFFSET + 4)
            .putInt(MAGIC)
            .putLong(sequence + 1)
            .putLong(hashes.seed);
    next.encode(slot);
    slot.putInt(CRC_OFFSET, sum(slot));
    file.write((sequence + 1) % 2 * SLOT, MemorySegment.ofArray(slot.array()));
    sequence++;
    position = next;
  }

  private void write(BitSet pages) throws StorageException {
    ByteBuffer out = ByteBuffer.allocate(BLOCK);
    for (int page = 0; (page = pages.nextSetBit(page + 1)) > 0; ) {
      int block = (page - 1) / PER_BLOCK;
      page = block * PER_BLOCK;
      for (out.clear(); out.hasRemaining(); ) {
        out.putLong(hashes.get(++page));
      }
      file.write(BLOCK * (block + 1L), MemorySegment.ofArray(out.array()));
    }
  }

  private void sync() throws StorageException {
    file.sync();
    volume.flush();
  }

  /** A thread that was stuck in the store may come back after its successor has started. */
  private void requireOpen() throws StorageException {
    if (closed) {
      throw new StorageException(ResultCode.IOERR, "cannot write " + path + ": it is closed");
    }
  }

  @Override
  public synchronized void close() throws StorageException {
    closed = true;
    file.close();
  }
}
