package io.plinth.codec.checksum;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.plinth.api.Codec;
import io.plinth.api.PageCodec;
import io.plinth.api.Parameters;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;
import org.osgi.service.component.annotations.Component;

/** {@code codec=checksum}: a checksum at the end of every page. */
@Component(service = Codec.class, property = "plinth.name=checksum")
public final class ChecksumCodec implements Codec {
  private static final byte RESERVED = PageSum.SIZE;

  /** Where the database's header says how many bytes are reserved. */
  private static final int RESERVED_FIELD = 20;

  /**
   * Made at first use, since its tables take a while. Not by a class initialiser, which could not
   * try again after running out of memory.
   */
  private @Nullable PageSum sum;

  /** Creates the provider. */
  public ChecksumCodec() {}

  @Override
  public String name() {
    return "checksum";
  }

  @Override
  public PageCodec open(String path, Parameters parameters) {
    return new Pages(path, sum());
  }

  private synchronized PageSum sum() {
    if (sum == null) {
      sum = new PageSum();
    }
    return sum;
  }

  private record Pages(String path, PageSum sum) implements PageCodec {
    @Override
    public int reservedBytes() {
      return RESERVED;
    }

    @Override
    public void encode(long number, MemorySegment page) {
      sum.stamp(page);
    }

    @Override
    public void decode(long number, MemorySegment page) throws StorageException {
      if (sum.matches(page)) {
        return;
      }
      if (number == 1 && page.get(JAVA_BYTE, RESERVED_FIELD) != RESERVED) {
        page.set(JAVA_BYTE, RESERVED_FIELD, RESERVED);
        // If the page matches now, it has a checksum, and only that byte was damaged.
        if (!sum.matches(page)) {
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
}
