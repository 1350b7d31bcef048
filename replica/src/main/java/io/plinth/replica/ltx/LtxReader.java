package io.plinth.replica.ltx;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;

/** Reads one file from start to end. Its pages count only once {@link #next} has returned 0. */
public final class LtxReader {
  private final InputStream in;
  private final String file;
  private final LtxHeader header;
  private final Crc64 checksum = new Crc64();
  private final ByteBuffer buffer;
  private int previous;
  private int count;

  /**
   * Reads the header.
   *
   * @param file names it in messages
   */
  public LtxReader(InputStream in, LtxName name, String file) throws IOException {
    this.in = in;
    this.file = file;
    byte[] start = in.readNBytes(LtxHeader.SIZE);
    header = LtxHeader.decode(start, name, file);
    checksum.update(start, 0, start.length);
    buffer = ByteBuffer.allocate(4 * PageFrames.limit(header.pageSize())).limit(0);
  }

  public LtxHeader header() {
    return header;
  }

  /** Reads a page and returns its number. At the end it verifies the whole file, and returns 0. */
  public int next(byte[] page) throws IOException {
    fill(PageFrames.limit(header.pageSize()));
    int start = buffer.position();
    int number = PageFrames.decode(buffer, page, file);
    // The sum covers a block's size, but only the content of what is compressed.
    boolean block = buffer.get(start + PageFrames.PREFIX - 1) != 0;
    checksum.update(buffer.array(), start, PageFrames.PREFIX + (block ? 4 : 0));
    if (number == 0) {
      verifyEnd();
      return 0;
    }
    if (number <= previous
        || number > header.pages()
        || number == LtxHeader.lockPage(page.length)) {
      throw new DamagedFile(file, "page " + Integer.toUnsignedString(number) + " is out of place");
    }
    checksum.update(page, 0, page.length);
    previous = number;
    count++;
    return number;
  }

  private void fill(int wanted) throws IOException {
    if (buffer.remaining() < wanted) {
      buffer.compact();
      int read = in.readNBytes(buffer.array(), buffer.position(), buffer.remaining());
      buffer.position(buffer.position() + read).flip();
    }
  }

  private void verifyEnd() throws IOException {
    for (fill(9); buffer.remaining() > 8; fill(9)) {
      checksum.update(buffer.array(), buffer.position(), buffer.remaining() - 8);
      buffer.position(buffer.limit() - 8);
    }
    if (buffer.remaining() < 8 || buffer.getLong() != (checksum.value() | Long.MIN_VALUE)) {
      throw new DamagedFile(file, "it does not match its checksum");
    }
    if (header.first() == 1 && count != header.storedPages()) {
      throw new DamagedFile(file, "it starts a history, but lacks some of the database's pages");
    }
  }
}
