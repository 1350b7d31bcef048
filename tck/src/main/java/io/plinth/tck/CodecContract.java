package io.plinth.tck;

import static io.plinth.tck.Checks.pattern;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.api.Codec;
import io.plinth.api.PageCodec;
import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/**
 * The tests that every {@link Codec} must pass.
 *
 * {@snippet :
 * class MyCodecTest extends CodecContract {
 *   protected Codec codec() {
 *     return new MyCodec();
 *   }
 * }
 * }
 */
public abstract class CodecContract {
  private static final String PATH = "/data/app.db";
  private static final int HEADER = 100;

  /** For subclasses. */
  protected CodecContract() {}

  /** Returns a new provider. A second one stands for another process, or a hot swap. */
  protected abstract Codec codec();

  /** Returns the parameters of each connection, with any key. The default is none. */
  protected Map<String, String> parameters() {
    return Map.of();
  }

  /** Whether a page with a flipped bit must never decode to other content. The default is true. */
  protected boolean detectsDamage() {
    return true;
  }

  private PageCodec open() throws StorageException {
    return codec().open(PATH, name -> Optional.ofNullable(parameters().get(name)));
  }

  /** Returns another connection's codec, which has read the first page that a writer stored. */
  private PageCodec readerOf(PageCodec writer) throws StorageException {
    PageCodec reader = open();
    reader.decode(1, MemorySegment.ofArray(stored(writer, 1, page(writer, 1, 0))));
    return reader;
  }

  private static byte[] page(PageCodec codec, long number, long seed) {
    int size = codec.pageSize() == 0 ? 4096 : codec.pageSize();
    byte[] page = pattern(seed, size);
    if (number == 1) {
      ByteBuffer.wrap(page)
          .put("SQLite format 3\0".getBytes(ISO_8859_1))
          .putShort((short) (size == 65536 ? 1 : size))
          .put(new byte[] {1, 1, (byte) codec.reservedBytes(), 64, 32, 32});
    }
    return page;
  }

  private static byte[] stored(PageCodec codec, long number, byte[] page) throws StorageException {
    byte[] stored = page.clone();
    codec.encode(number, MemorySegment.ofArray(stored));
    return stored;
  }

  private static byte[] content(PageCodec codec, byte[] page) {
    return Arrays.copyOf(page, page.length - codec.reservedBytes());
  }

  @Test
  protected void namesAreInLowerCaseAndSecretsAreParameters() {
    Codec codec = codec();
    Checks.assertNamed(codec);
    assertTrue(codec.parameters().containsAll(codec.secrets()), "a secret is not a parameter");
  }

  @Test
  protected void itsLayoutIsOneThatSqliteAllows() throws Exception {
    PageCodec codec = open();
    int size = page(codec, 2, 0).length;
    assertTrue(size >= 512 && size <= 65536 && Integer.bitCount(size) == 1, "page size " + size);
    int reserved = codec.reservedBytes();
    assertTrue(reserved >= 0 && reserved <= 255 && size - reserved >= 480, "reserves " + reserved);
  }

  @Test
  protected void anotherConnectionReadsWhatOneStored() throws Throwable {
    PageCodec writer = open();
    // A large first transaction stores other pages before the first.
    byte[] early = stored(writer, 7, page(writer, 7, 7));
    PageCodec reader = readerOf(writer);
    reader.decode(7, MemorySegment.ofArray(early));
    assertArrayEquals(content(writer, page(writer, 7, 7)), content(reader, early));
    for (long number : List.of(1L, 2L, 256L, 65_537L, (1L << 32) - 2)) {
      byte[] page = page(writer, number, number);
      try (Arena arena = Arena.ofConfined()) {
        MemorySegment unaligned = arena.allocate(page.length + 1L).asSlice(1);
        unaligned.copyFrom(MemorySegment.ofArray(page));
        Checks.interrupted(
            () -> {
              reader.encode(number, unaligned);
              writer.decode(number, unaligned);
            });
        assertArrayEquals(
            content(writer, page), content(writer, unaligned.toArray(JAVA_BYTE)), "page " + number);
      }
    }
  }

  @Test
  protected void aConnectionWhoseFirstWriteWasUndoneFollowsTheOneThatCreatedTheDatabase()
      throws Exception {
    PageCodec loser = open();
    PageCodec winner = open();
    var _ = stored(loser, 1, page(loser, 1, 1));
    loser.decode(1, MemorySegment.ofArray(stored(winner, 1, page(winner, 1, 2))));
    byte[] page = stored(loser, 2, page(loser, 2, 3));
    winner.decode(2, MemorySegment.ofArray(page));
    assertArrayEquals(content(loser, page(loser, 2, 3)), content(loser, page));
  }

  @Test
  protected void theJournalsCanSeeThatTheFirstPageChanged() throws Exception {
    PageCodec codec = open();
    byte[] page = page(codec, 1, 1);
    byte[] before = stored(codec, 1, page);
    if (codec.pageSize() == 0) {
      assertArrayEquals(Arrays.copyOf(page, HEADER), Arrays.copyOf(before, HEADER), "the header");
    }
    page[27]++; // The change counter.
    assertFalse(Arrays.equals(before, 24, 40, stored(codec, 1, page), 24, 40), "bytes 24 to 39");
  }

  @Test
  protected void aConfidentialCodecStoresNoRunOfThePage() throws Exception {
    PageCodec codec = open();
    assumeTrue(codec.confidential(), "this codec is not confidential");
    for (long number = 1; number <= 2; number++) {
      byte[] page = page(codec, number, 5);
      String stored = new String(stored(codec, number, page), ISO_8859_1);
      for (int at = HEADER; at + 8 <= content(codec, page).length; at++) {
        assertFalse(stored.contains(new String(page, at, 8, ISO_8859_1)), "the bytes at " + at);
      }
    }
  }

  /** Flips single bits, and overwrites runs with noise. */
  @Test
  protected void damageIsRefusedByNameAndNeverDecodesToOtherContent() throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("plinth.seed=" + seed);
    SplittableRandom random = new SplittableRandom(seed);
    PageCodec writer = open();
    PageCodec reader = readerOf(writer);
    for (int round = 0; round < (Checks.SOAK ? 200_000 : 1000); round++) {
      long number = 1L + random.nextInt(3);
      byte[] page = page(writer, number, round);
      byte[] damaged = stored(writer, number, page);
      int at = random.nextInt(random.nextBoolean() ? HEADER : damaged.length);
      if (random.nextBoolean()) {
        damaged[at] ^= (byte) (1 << random.nextInt(8));
      } else {
        byte[] noise = pattern(random.nextLong(), 1 + random.nextInt(damaged.length - at));
        System.arraycopy(noise, 0, damaged, at, noise.length);
      }
      try {
        reader.decode(number, MemorySegment.ofArray(damaged));
      } catch (StorageException refusal) {
        assertSafeToShow(refusal);
        continue;
      }
      if (detectsDamage()) {
        assertArrayEquals(content(writer, page), content(writer, damaged), "seed " + seed);
      }
    }
    if (detectsDamage()) {
      byte[] sound = stored(writer, 2, page(writer, 2, 0));
      reader.decode(2, MemorySegment.ofArray(sound));
      assertArrayEquals(content(writer, page(writer, 2, 0)), content(writer, sound), "afterwards");
    }
  }

  @Test
  protected void aRefusalGivesThePagesNumber() throws Exception {
    assumeTrue(detectsDamage(), "this codec does not detect damage");
    PageCodec writer = open();
    PageCodec reader = readerOf(writer);
    byte[] damaged = stored(writer, 4711, page(writer, 4711, 1));
    damaged[200] ^= 1;
    StorageException refusal =
        assertThrows(
            StorageException.class, () -> reader.decode(4711, MemorySegment.ofArray(damaged)));
    assertTrue(refusal.getMessage().contains("4711"), refusal.getMessage());
  }

  private void assertSafeToShow(StorageException refusal) {
    assertTrue(refusal.getMessage().contains(PATH), "no path in: " + refusal.getMessage());
    for (String name : codec().secrets()) {
      String secret = parameters().get(name);
      for (Throwable each = refusal; secret != null && each != null; each = each.getCause()) {
        assertEquals(-1, each.toString().indexOf(secret), "a message holds the secret " + name);
      }
    }
  }
}
