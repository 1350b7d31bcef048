package io.plinth.replica.ltx;

import java.nio.ByteBuffer;

/**
 * The start of a file.
 *
 * @param pages the size of the database after the last transaction
 * @param time when that transaction was put together for shipping, in milliseconds since 1970
 * @param node tells who wrote that transaction. Litestream leaves it 0.
 */
public record LtxHeader(int pageSize, int pages, long first, long last, long time, long node) {
  public static final int SIZE = 100;

  /** Page numbers are ints here. At the usual page size, that allows 8 TiB. */
  public static final int MAX_PAGES = Integer.MAX_VALUE - 16;

  private static final int MAGIC = 0x4c545831; // "LTX1"
  private static final int NO_DATABASE_CHECKSUMS = 2;
  private static final int NODE = 72;

  /**
   * Reads a file's header, and checks that it gives the same transactions as the file's name.
   *
   * @param file names it in messages
   */
  public static LtxHeader decode(byte[] bytes, LtxName name, String file) throws DamagedFile {
    ByteBuffer in = ByteBuffer.wrap(bytes);
    if (bytes.length < SIZE || in.getInt() != MAGIC) {
      throw new DamagedFile(file, "it has no LTX header");
    }
    if (in.getInt() != NO_DATABASE_CHECKSUMS) {
      throw new DamagedFile(file, "its flags are not those of Litestream 0.5");
    }
    LtxHeader header =
        new LtxHeader(
            in.getInt(), in.getInt(), in.getLong(), in.getLong(), in.getLong(), in.getLong(NODE));
    int size = header.pageSize;
    if (size < 512 || size > 65536 || Integer.bitCount(size) != 1) {
      throw new DamagedFile(file, "no database has pages of " + size + " bytes");
    }
    if (header.pages < 0 || header.pages > MAX_PAGES) {
      throw new DamagedFile(file, "its header gives too many pages");
    }
    if (header.first != name.first() || header.last != name.last()) {
      throw new DamagedFile(file, "its header gives other transactions than its name");
    }
    return header;
  }

  byte[] encode() {
    return ByteBuffer.allocate(SIZE)
        .putInt(MAGIC)
        .putInt(NO_DATABASE_CHECKSUMS)
        .putInt(pageSize)
        .putInt(pages)
        .putLong(first)
        .putLong(last)
        .putLong(time)
        .putLong(NODE, node)
        .array();
  }

  /** The header of a file that leads to the same state from an earlier transaction on. */
  public LtxHeader from(long transaction) {
    return new LtxHeader(pageSize, pages, transaction, last, time, node);
  }

  /** The page that holds SQLite's lock bytes, which no file has. */
  public static int lockPage(int pageSize) {
    return (1 << 30) / pageSize + 1;
  }

  /** How many pages a file with the whole database has. */
  public int storedPages() {
    return pages - (pages >= lockPage(pageSize) ? 1 : 0);
  }

  /** The size of the database in bytes. */
  public long databaseSize() {
    return (long) pages * pageSize;
  }
}
