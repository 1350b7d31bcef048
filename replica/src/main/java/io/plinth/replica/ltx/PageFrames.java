package io.plinth.replica.ltx;

import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import net.jpountz.lz4.LZ4Compressor;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import net.jpountz.lz4.LZ4SafeDecompressor;
import net.jpountz.xxhash.XXHash32;
import net.jpountz.xxhash.XXHashFactory;

/**
 * One page as a file holds it: its number, two bytes of flags, and its compressed content. With
 * flags of 0 that is an LZ4 frame, and with 1 it is a size and an LZ4 block. Litestream before
 * 0.5.16 reads only frames, so those are written.
 *
 * <p>The library's frame streams allocate far more than a page each, so only its blocks are used.
 */
public final class PageFrames {
  /** The size of the number and the flags. As many zeros follow a file's last page. */
  static final int PREFIX = 6;

  private static final LZ4Compressor COMPRESSOR = LZ4Factory.safeInstance().fastCompressor();
  private static final LZ4SafeDecompressor DECOMPRESSOR =
      LZ4Factory.safeInstance().safeDecompressor();
  private static final XXHash32 HASH = XXHashFactory.safeInstance().hash32();

  /** The magic number; independent blocks and a checksum; blocks of 64 KiB; this header's sum. */
  private static final byte[] FRAME = {0x04, 0x22, 0x4d, 0x18, 0x64, 0x40, (byte) 0xa7};

  private static final int STORED = 1 << 31;

  private PageFrames() {}

  /** The most that one page can take. */
  static int limit(int pageSize) {
    return COMPRESSOR.maxCompressedLength(pageSize) + 64;
  }

  /** Returns how many bytes of the buffer it has filled. */
  static int encode(int number, byte[] page, byte[] into) {
    ByteBuffer out = ByteBuffer.wrap(into).putInt(number).putShort((short) 0).put(FRAME);
    out.order(ByteOrder.LITTLE_ENDIAN);
    int start = out.position() + 4;
    int size = COMPRESSOR.compress(page, 0, page.length, into, start);
    if (size < page.length) {
      out.putInt(size).position(start + size);
    } else {
      out.putInt(page.length | STORED).put(page);
    }
    return out.putInt(0).putInt(HASH.hash(page, 0, page.length, 0)).position();
  }

  /**
   * Reads one page, and moves the buffer past it.
   *
   * @param file names it in messages
   * @return the page's number, or 0 after the last page
   */
  public static int decode(ByteBuffer in, byte[] page, String file) throws DamagedFile {
    int number = 0;
    try {
      number = in.order(ByteOrder.BIG_ENDIAN).getInt();
      int flags = in.getShort();
      boolean sound =
          number == 0
              ? flags == 0
              : flags == 0
                  ? frame(in.order(ByteOrder.LITTLE_ENDIAN), page)
                  : flags == 1 && block(in, in.getInt(), page);
      if (sound) {
        return number;
      }
    } catch (BufferUnderflowException e) {
      throw new DamagedFile(file, "it ends too soon");
    } catch (LZ4Exception e) {
      throw new DamagedFile(
          file, "page " + Integer.toUnsignedString(number) + " does not decompress");
    } finally {
      in.order(ByteOrder.BIG_ENDIAN);
    }
    throw new DamagedFile(
        file, "page " + Integer.toUnsignedString(number) + " is not as it was written");
  }

  private static boolean frame(ByteBuffer in, byte[] page) {
    byte[] header = new byte[FRAME.length];
    in.get(header);
    // Litestream's frames have the same form, but may allow larger blocks.
    if (!Arrays.equals(header, 0, 5, FRAME, 0, 5)
        || header[6] != (byte) (HASH.hash(header, 4, 2, 0) >> 8)) {
      return false;
    }
    int size = in.getInt();
    if (size == (page.length | STORED)) {
      in.get(page);
    } else if (!block(in, size, page)) {
      return false;
    }
    return in.getInt() == 0 && in.getInt() == HASH.hash(page, 0, page.length, 0);
  }

  private static boolean block(ByteBuffer in, int size, byte[] page) {
    if (size <= 0 || size > in.remaining()) {
      return false;
    }
    int start = in.arrayOffset() + in.position();
    in.position(in.position() + size);
    return DECOMPRESSOR.decompress(in.array(), start, size, page, 0, page.length) == page.length;
  }
}
