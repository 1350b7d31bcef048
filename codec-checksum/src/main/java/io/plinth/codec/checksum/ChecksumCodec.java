package io.plinth.codec.checksum;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import io.plinth.api.Codec;
import io.plinth.api.PageCodec;
import io.plinth.api.Parameters;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;
import org.osgi.service.component.annotations.Component;

/** {@code codec=checksum}: a checksum at the end of every page. */
@Component(service = Codec.class, property = "plinth.name=checksum")
public final class ChecksumCodec implements Codec {
  private static final ValueLayout.OfLong PAIR =
      JAVA_LONG_UNALIGNED.withOrder(ByteOrder.LITTLE_ENDIAN);
  private static final ValueLayout.OfInt WORD =
      JAVA_INT_UNALIGNED.withOrder(ByteOrder.LITTLE_ENDIAN);
  private static final byte RESERVED = 8;

  // How often each word of the largest page counts in each sum. A smaller page uses the last ones.
  // The JIT does not vectorize two reads from one array, so each sum has its own.
  private static final int[] WEIGHTS_1 = new int[(65536 - RESERVED) / 4];
  private static final int[] WEIGHTS_2 = new int[WEIGHTS_1.length];

  static {
    WEIGHTS_2[WEIGHTS_2.length - 1] = 1;
    for (int i = WEIGHTS_1.length - 2; i >= 0; i--) {
      WEIGHTS_1[i] = WEIGHTS_2[i + 1];
      WEIGHTS_2[i] = WEIGHTS_1[i + 1] + WEIGHTS_2[i + 1];
    }
  }

  /** Where the database's header says how many bytes are reserved. */
  private static final int RESERVED_FIELD = 20;

  /** Creates the provider. */
  public ChecksumCodec() {}

  @Override
  public String name() {
    return "checksum";
  }

  @Override
  public PageCodec open(String path, Parameters parameters) {
    return new Pages(path);
  }

  private record Pages(String path) implements PageCodec {
    @Override
    public int reservedBytes() {
      return RESERVED;
    }

    @Override
    public void encode(long number, MemorySegment page) {
      page.set(PAIR, page.byteSize() - RESERVED, sum(page));
    }

    @Override
    public void decode(long number, MemorySegment page) throws StorageException {
      if (matches(page)) {
        return;
      }
      if (number == 1 && page.get(JAVA_BYTE, RESERVED_FIELD) != RESERVED) {
        page.set(JAVA_BYTE, RESERVED_FIELD, RESERVED);
        // If the page matches now, it has a checksum, and only that byte was damaged.
        if (!matches(page)) {
          throw StorageException.cannotOpen(
              path, "it was not made with codec=checksum. Add checksums with plinth copy");
        }
      }
      throw new StorageException(
          ResultCode.IOERR_DATA,
          ("cannot read page %d of %s: its checksum is wrong. The page is damaged, or was written"
                  + " without codec=checksum. Run plinth check to find all such pages.")
              .formatted(number, path));
    }
  }

  private static boolean matches(MemorySegment page) {
    return page.get(PAIR, page.byteSize() - RESERVED) == sum(page);
  }

  /**
   * Each of the format's steps adds a word to the results of the two steps before it. So a word
   * counts a Fibonacci number of times, by its distance from the end. Written like that no step
   * waits for another, and the JIT uses vector instructions.
   */
  private static long sum(MemorySegment page) {
    int s1 = 0;
    int s2 = 0;
    int words = (int) ((page.byteSize() - RESERVED) / 4);
    int first = WEIGHTS_1.length - words;
    for (int i = 0; i < words; i++) {
      int word = page.getAtIndex(WORD, i);
      s1 += word * WEIGHTS_1[first + i];
      s2 += word * WEIGHTS_2[first + i];
    }
    return (long) s2 << 32 | Integer.toUnsignedLong(s1);
  }
}
