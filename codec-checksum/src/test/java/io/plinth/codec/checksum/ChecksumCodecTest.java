package io.plinth.codec.checksum;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.Codec;
import io.plinth.api.PageCodec;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.tck.CodecContract;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Optional;
import java.util.Random;
import org.junit.jupiter.api.Test;

class ChecksumCodecTest extends CodecContract {
  private final PageCodec pages = new ChecksumCodec().open("/a.db", _ -> Optional.empty());

  @Override
  protected Codec codec() {
    return new ChecksumCodec();
  }

  @Test
  void theSumsRunOverLittleEndianPairs() throws Exception {
    byte[] page = new byte[512];
    page[488] = 1; // After this pair the sums are 1 and 3.
    page[492] = 2;
    page[497] = 1; // After this one, 1 + 256 + 3 and 3 + 5 + 260.
    page[500] = 5;
    pages.encode(2, MemorySegment.ofArray(page));
    assertThat(Arrays.copyOfRange(page, 504, 512)).containsExactly(4, 1, 0, 0, 12, 1, 0, 0);
  }

  @Test
  void theSumsAreThoseOfTheFormatsOwnLoopAtEveryPageSize() throws Exception {
    for (int size = 512; size <= 65536; size *= 2) {
      ByteBuffer page = ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
      new Random(size).nextBytes(page.array());
      pages.encode(2, MemorySegment.ofArray(page.array()));
      int s1 = 0;
      int s2 = 0;
      while (page.remaining() > 8) {
        s1 += page.getInt() + s2;
        s2 += page.getInt() + s1;
      }
      assertThat(new int[] {page.getInt(), page.getInt()}).containsExactly(s1, s2);
    }
  }

  @Test
  void everyFlippedBitOfTheFirstPageIsADataError() throws Exception {
    byte[] page = new byte[512];
    page[20] = 8;
    pages.encode(1, MemorySegment.ofArray(page));
    for (int bit = 0; bit < 8 * page.length; bit++) {
      byte[] damaged = page.clone();
      damaged[bit / 8] ^= (byte) (1 << bit % 8);
      assertThatThrownBy(() -> pages.decode(1, MemorySegment.ofArray(damaged)))
          .isInstanceOfSatisfying(
              StorageException.class, e -> assertThat(e.code()).isEqualTo(ResultCode.IOERR_DATA));
    }
  }
}
