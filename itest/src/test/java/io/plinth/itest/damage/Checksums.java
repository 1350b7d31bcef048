package io.plinth.itest.damage;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.stream.IntStream;

/** Makes damaged files pass their checksums, so that the damage reaches the code behind them. */
final class Checksums {
  private Checksums() {}

  static void repair(String suffix, byte[] file) {
    switch (suffix) {
      case "-journal" -> {
        repairRecords(ByteBuffer.wrap(file));
        repairName(file);
      }
      case "-wal" -> repairLog(ByteBuffer.wrap(file));
      case "-shm" -> repairIndex(file);
      default -> {}
    }
  }

  private static boolean plausible(int size) {
    return size >= 32 && size <= 65536 && Integer.bitCount(size) == 1;
  }

  private static void repairRecords(ByteBuffer journal) {
    int end = journal.limit();
    if (end < 28 || !plausible(journal.getInt(20)) || !plausible(journal.getInt(24))) {
      return;
    }
    int sector = journal.getInt(20);
    int page = journal.getInt(24);
    for (int at = 0; at + sector <= end; at = Math.ceilDiv(at, sector) * sector) {
      long count = Integer.toUnsignedLong(journal.getInt(at + 8));
      int nonce = journal.getInt(at + 12);
      for (at += sector; count > 0 && at + page + 8 <= end; count--, at += page + 8) {
        int sum = nonce;
        for (int i = page - 200; i > 0; i -= 200) {
          sum += journal.get(at + 4 + i) & 0xff;
        }
        journal.putInt(at + 4 + page, sum);
      }
    }
  }

  static void repairName(byte[] file) {
    ByteBuffer journal = ByteBuffer.wrap(file);
    int trailer = file.length - 16;
    int length = trailer < 0 ? 0 : journal.getInt(trailer);
    if (length > 0 && length <= trailer) {
      journal.putInt(
          trailer + 4, IntStream.range(trailer - length, trailer).map(i -> file[i]).sum());
    }
  }

  private static void repairLog(ByteBuffer log) {
    if (log.limit() < 32) {
      return;
    }
    ByteBuffer words =
        log.duplicate()
            .order((log.get(3) & 1) != 0 ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN);
    int[] sum = new int[2];
    add(sum, words, 0, 24);
    log.putInt(24, sum[0]).putInt(28, sum[1]);
    int page = log.getInt(8);
    for (int at = 32; plausible(page) && at + 24 + page <= log.limit(); at += 24 + page) {
      add(sum, words, at, 8);
      add(sum, words, at + 24, page);
      log.putLong(at + 8, log.getLong(16)).putInt(at + 16, sum[0]).putInt(at + 20, sum[1]);
    }
  }

  private static void repairIndex(byte[] file) {
    if (file.length >= 96) {
      ByteBuffer index = ByteBuffer.wrap(file).order(ByteOrder.nativeOrder());
      int[] sum = new int[2];
      add(sum, index, 0, 40);
      index.putInt(40, sum[0]).putInt(44, sum[1]);
      System.arraycopy(file, 0, file, 48, 48);
    }
  }

  private static void add(int[] sum, ByteBuffer words, int from, int length) {
    for (int at = from; at < from + length; at += 8) {
      sum[0] += words.getInt(at) + sum[1];
      sum[1] += words.getInt(at + 4) + sum[0];
    }
  }
}
