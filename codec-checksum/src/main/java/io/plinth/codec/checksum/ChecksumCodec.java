package io.plinth.codec.checksum;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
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
  private static final byte RESERVED = 8;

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
        if (!matches(page)) { // Or else that very byte is the damage.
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

  private static long sum(MemorySegment page) {
    int s1 = 0;
    int s2 = 0;
    int pairs = (int) (page.byteSize() / 8) - 1;
    for (int i = 0; i < pairs; i++) {
      long pair = page.getAtIndex(PAIR, i);
      s1 += (int) pair + s2;
      s2 += (int) (pair >>> 32) + s1;
    }
    return (long) s2 << 32 | Integer.toUnsignedLong(s1);
  }
}
