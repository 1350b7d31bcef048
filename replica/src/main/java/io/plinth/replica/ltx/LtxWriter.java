package io.plinth.replica.ltx;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;

/** Writes one file to a stream. It keeps only the index, about ten bytes for each page. */
public final class LtxWriter {
  private final OutputStream out;
  private final Crc64 checksum = new Crc64();
  private final ByteArrayOutputStream index = new ByteArrayOutputStream();
  private final byte[] frame;
  private long offset = LtxHeader.SIZE;

  public LtxWriter(OutputStream out, LtxHeader header) throws IOException {
    this.out = out;
    this.frame = new byte[PageFrames.limit(header.pageSize())];
    writeAndChecksum(header.encode());
  }

  /** The most that a file with this many pages can take. */
  public static long sizeLimit(long pages, int pageSize) {
    return 200 + pages * (pageSize + 50L);
  }

  /** Adds a page, with a higher number than the last. */
  public void page(int number, byte[] page) throws IOException {
    int size = PageFrames.encode(number, page, frame);
    out.write(frame, 0, size);
    checksum.update(frame, 0, PageFrames.PREFIX);
    checksum.update(page, 0, page.length);
    varint(number);
    varint(offset);
    varint(size);
    offset += size;
  }

  /** Ends the file. It does not close the stream. */
  public void finish() throws IOException {
    writeAndChecksum(new byte[PageFrames.PREFIX]);
    varint(0);
    writeAndChecksum(index.toByteArray());
    writeAndChecksum(
        ByteBuffer.allocate(16).putLong(index.size()).array()); // With no database checksum.
    out.write(ByteBuffer.allocate(8).putLong(checksum.value() | Long.MIN_VALUE).array());
  }

  private void writeAndChecksum(byte[] bytes) throws IOException {
    out.write(bytes);
    checksum.update(bytes, 0, bytes.length);
  }

  private void varint(long value) {
    long rest = value;
    for (; rest >= 0x80; rest >>>= 7) {
      index.write((int) (rest & 0x7f) | 0x80);
    }
    index.write((int) rest);
  }
}
