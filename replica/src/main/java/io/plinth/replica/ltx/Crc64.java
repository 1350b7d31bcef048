package io.plinth.replica.ltx;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** CRC-64/ISO. Its polynomial, x^64 + x^4 + x^3 + x + 1, is sparse enough to need no table. */
final class Crc64 {
  private static final VarHandle WORD =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private long state = -1;

  void update(byte[] bytes, int offset, int length) {
    long crc = state;
    int at = offset;
    for (int last = offset + length - 8; at <= last; at += 8) {
      crc = timesX64(crc ^ (long) WORD.get(bytes, at));
    }
    for (; at < offset + length; at++) {
      crc = crc >>> 8 ^ timesX64((crc ^ bytes[at]) << 56);
    }
    state = crc;
  }

  /**
   * Bits are reflected, so multiplying by x is a shift to the right. What falls out wraps round.
   */
  private static long timesX64(long value) {
    long wrapped = value ^ value << 63 ^ value << 61 ^ value << 60;
    return wrapped ^ wrapped >>> 1 ^ wrapped >>> 3 ^ wrapped >>> 4;
  }

  long value() {
    return ~state;
  }
}
