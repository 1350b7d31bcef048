package io.plinth.asyncio.internal;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.plinth.asyncio.internal.Operation.Write;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A rollback journal in SQLite's format, with one segment and no super-journal.
 *
 * @param originals the content that each journalled page had, by page number
 */
record JournalImage(
    int nonce, long pageCount, int sectorSize, int pageSize, Map<Long, MemorySegment> originals) {
  /** The header's fields; the rest of its sector is padding. */
  static final int HEADER = 28;

  /** The magic number and the record count, whose arrival makes a journal valid. */
  private static final int SEAL = 12;

  private static final long MAGIC = 0xd9d505f920a163d7L;
  private static final MemorySegment NO_MAGIC = MemorySegment.ofArray(new byte[8]);
  private static final ValueLayout.OfInt INT =
      ValueLayout.JAVA_INT_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);
  private static final ValueLayout.OfLong LONG =
      ValueLayout.JAVA_LONG_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);

  /** Returns the journal that these writes make, or null if they make anything else. */
  static @Nullable JournalImage of(List<Write> writes) {
    MemorySegment header = MemorySegment.ofArray(new byte[HEADER]);
    List<Write> body = new ArrayList<>();
    long size = 0;
    for (Write write : writes) {
      if (size > 0 && write.position() >= size && write.data().mismatch(NO_MAGIC) == -1) {
        // These zeros only keep the remains of an earlier journal from reading as another segment.
        continue;
      }
      if (size > 0 && write.end() <= HEADER) {
        header.asSlice(write.position()).copyFrom(write.data());
      } else if (write.position() == size && write.end() > HEADER && write.end() < 1 << 30) {
        if (size == 0) {
          header.copyFrom(write.data().asSlice(0, HEADER));
        }
        body.add(write);
        size = write.end();
      } else {
        return null;
      }
    }
    return body.isEmpty() ? null : parse(header, join(body));
  }

  private static MemorySegment join(List<Write> appends) {
    if (appends.size() == 1) {
      return appends.getFirst().data();
    }
    MemorySegment bytes = MemorySegment.ofArray(new byte[(int) appends.getLast().end()]);
    for (Write write : appends) {
      bytes.asSlice(write.position()).copyFrom(write.data());
    }
    return bytes;
  }

  private static @Nullable JournalImage parse(MemorySegment header, MemorySegment bytes) {
    long records = unsigned(header, 8);
    int sectorSize = header.get(INT, 20);
    int pageSize = header.get(INT, 24);
    if (header.get(LONG, 0) != MAGIC
        || !isSize(sectorSize, 32)
        || !isSize(pageSize, 512)
        // Anything after the records is another segment or a super-journal's name.
        || bytes.byteSize() != sectorSize + records * (pageSize + 8)) {
      return null;
    }
    JournalImage image =
        new JournalImage(
            header.get(INT, 12), unsigned(header, 16), sectorSize, pageSize, new HashMap<>());
    for (long at = sectorSize; at < bytes.byteSize(); at += pageSize + 8) {
      long number = unsigned(bytes, at);
      MemorySegment page = bytes.asSlice(at + 4, pageSize);
      if (number == 0
          || bytes.get(INT, at + 4 + pageSize) != image.checksum(page)
          || image.originals.put(number, page) != null) {
        return null;
      }
    }
    return image;
  }

  /** The header's sector, not valid until the {@link #seal} is written over its start. */
  MemorySegment unsealedHeader() {
    MemorySegment header = MemorySegment.ofArray(new byte[sectorSize]);
    header.set(INT, 12, nonce);
    header.set(INT, 16, (int) pageCount);
    header.set(INT, 20, sectorSize);
    header.set(INT, 24, pageSize);
    return header;
  }

  static MemorySegment seal(int records) {
    MemorySegment seal = MemorySegment.ofArray(new byte[SEAL]);
    seal.set(LONG, 0, MAGIC);
    seal.set(INT, 8, records);
    return seal;
  }

  /** Encodes a page as a record of this journal. */
  MemorySegment record(long number, MemorySegment page) {
    MemorySegment record = MemorySegment.ofArray(new byte[pageSize + 8]);
    record.set(INT, 0, (int) number);
    record.asSlice(4).copyFrom(page);
    record.set(INT, 4L + pageSize, checksum(page));
    return record;
  }

  private int checksum(MemorySegment page) {
    int sum = nonce;
    for (int at = pageSize - 200; at > 0; at -= 200) {
      sum += Byte.toUnsignedInt(page.get(JAVA_BYTE, at));
    }
    return sum;
  }

  private static boolean isSize(int value, int least) {
    return value >= least && value <= 65536 && Integer.bitCount(value) == 1;
  }

  private static long unsigned(MemorySegment bytes, long at) {
    return Integer.toUnsignedLong(bytes.get(INT, at));
  }
}
