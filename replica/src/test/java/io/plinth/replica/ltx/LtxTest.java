package io.plinth.replica.ltx;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ThreadLocalRandom;
import net.jpountz.lz4.LZ4Factory;
import net.jpountz.lz4.LZ4FrameInputStream;
import net.jpountz.xxhash.XXHashFactory;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LtxTest {
  @Test
  void theChecksumIsCrc64Iso() {
    Crc64 crc = new Crc64();
    crc.update("123456789".getBytes(UTF_8), 0, 9);
    assertThat(crc.value()).isEqualTo(0xb90956c775a41001L);
  }

  @ParameterizedTest
  @ValueSource(ints = {512, 65536})
  void theLibrarysOwnReaderTakesOurFrames(int size) throws IOException {
    byte[] noise = new byte[size];
    new Random(1).nextBytes(noise);
    for (byte[] page : List.of(new byte[size], noise)) {
      byte[] frame = new byte[PageFrames.limit(size)];
      int length = PageFrames.encode(7, page, frame) - PageFrames.PREFIX;
      try (InputStream in =
          new LZ4FrameInputStream(
              new ByteArrayInputStream(frame, PageFrames.PREFIX, length),
              LZ4Factory.safeInstance().safeDecompressor(),
              XXHashFactory.safeInstance().hash32())) {
        assertThat(in.readAllBytes()).isEqualTo(page);
      }
    }
  }

  @Test
  void noFlippedBitOrCutGivesOtherPages() throws IOException {
    byte[] whole = LtxFuzzTarget.sample();
    assertThat(LtxFuzzTarget.read(whole)).isEqualTo(LtxFuzzTarget.PAGES);
    int refused = 0;
    for (int bit = 0; bit < whole.length * 8; bit++) {
      byte[] flipped = whole.clone();
      flipped[bit / 8] ^= (byte) (1 << bit % 8);
      try {
        // Compressed data can say the same thing in another way.
        assertThat(LtxFuzzTarget.read(flipped)).isEqualTo(LtxFuzzTarget.PAGES);
      } catch (DamagedFile e) {
        refused++;
      }
    }
    assertThat(refused).isGreaterThan(whole.length * 7);
    for (int length = 0; length < whole.length; length++) {
      byte[] cut = Arrays.copyOf(whole, length);
      assertThatThrownBy(() -> LtxFuzzTarget.read(cut)).isInstanceOf(DamagedFile.class);
    }
  }

  @Test
  @Tag("slow")
  void fuzzedFilesAreReadRightOrRefused(@TempDir Path folder) throws Exception {
    long seed = Long.getLong("plinth.seed", ThreadLocalRandom.current().nextInt(1, 1 << 30));
    Files.write(folder.resolve("sample"), LtxFuzzTarget.sample());
    Process jazzer =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xmx256m",
                "-XX:+UseSerialGC",
                "-XX:+EnableDynamicAgentLoading",
                "-cp",
                System.getProperty("java.class.path"),
                "com.code_intelligence.jazzer.Jazzer",
                "--target_class=" + LtxFuzzTarget.class.getName(),
                "--instrumentation_includes=io.plinth.replica.ltx.**",
                "--custom_hook_includes=io.plinth.replica.ltx.**",
                "-runs=" + (Boolean.getBoolean("plinth.soak") ? 3_000_000 : 20_000),
                "-seed=" + seed,
                folder.toString())
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    String output = new String(jazzer.getInputStream().readAllBytes(), UTF_8);
    assertThat(jazzer.waitFor()).as("-Dplinth.seed=%d%n%s", seed, output).isZero();
    assertThat(output).contains("Instrumented " + LtxReader.class.getName(), "NEW ", "DONE");
  }
}
