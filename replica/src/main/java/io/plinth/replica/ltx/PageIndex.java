package io.plinth.replica.ltx;

import java.nio.ByteBuffer;
import java.util.Arrays;

/** Where a file has each of its pages. Entries are counted from 0, in the order of the pages. */
public final class PageIndex {
  /** What follows the index: its size, and two checksums. */
  public static final int TRAILER = 24;

  private final int[] pages;

  /** One more than the pages, since each page ends where the next begins. */
  private final long[] offsets;

  private PageIndex(int[] pages, long[] offsets) {
    this.pages = pages;
    this.offsets = offsets;
  }

  /** Given the end of a file, returns how many bytes the index and the trailer take. */
  public static int extent(byte[] end, long fileSize, String file) throws DamagedFile {
    long size = end.length < TRAILER ? 0 : ByteBuffer.wrap(end).getLong(end.length - TRAILER);
    if (size < 1 || size > Math.min(fileSize - LtxHeader.SIZE - TRAILER, 1 << 30)) {
      throw new DamagedFile(file, "it has no index at its end");
    }
    return (int) size + TRAILER;
  }

  /** Reads the index from the end of a file, which has at least its {@link #extent}. */
  public static PageIndex decode(byte[] end, long fileSize, LtxHeader header, String file)
      throws DamagedFile {
    int extent = extent(end, fileSize, file);
    ByteBuffer in = ByteBuffer.wrap(end, end.length - extent, extent - TRAILER);
    int[] pages = new int[16];
    long[] offsets = new long[pages.length + 1];
    offsets[0] = LtxHeader.SIZE;
    int count = 0;
    int limit = PageFrames.limit(header.pageSize());
    for (long page; (page = varint(in)) != 0; count++) {
      long offset = varint(in);
      long size = varint(in);
      boolean ascends = page > (count == 0 ? 0 : pages[count - 1]) && page <= header.pages();
      if (!ascends || offset != offsets[count] || size <= 0 || size > limit) {
        throw new DamagedFile(file, "its index is out of order");
      }
      if (count == pages.length) {
        pages = Arrays.copyOf(pages, 2 * count);
        offsets = Arrays.copyOf(offsets, 2 * count + 1);
      }
      pages[count] = (int) page;
      offsets[count + 1] = offset + size;
    }
    if (offsets[count] + PageFrames.PREFIX + extent != fileSize
        || (header.first() == 1 && count != header.storedPages())) {
      throw new DamagedFile(file, "its index does not cover its pages");
    }
    return new PageIndex(Arrays.copyOf(pages, count), Arrays.copyOf(offsets, count + 1));
  }

  /** Returns -1 if the buffer ends first. */
  private static long varint(ByteBuffer in) {
    long value = 0;
    for (int shift = 0; shift < 63 && in.hasRemaining(); shift += 7) {
      byte next = in.get();
      value |= (next & 0x7fL) << shift;
      if (next >= 0) {
        return value;
      }
    }
    return -1;
  }

  public int size() {
    return pages.length;
  }

  /** Returns a page's entry, or a negative number if the file lacks it. */
  public int find(int page) {
    return Arrays.binarySearch(pages, page);
  }

  public int page(int entry) {
    return pages[entry];
  }

  /** Where an entry's page begins. For {@link #size}, it is where the last page ends. */
  public long offset(int entry) {
    return offsets[entry];
  }
}
