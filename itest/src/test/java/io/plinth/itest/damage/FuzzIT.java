package io.plinth.itest.damage;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Coverage-guided fuzzing, by Jazzer in another JVM. A failure prints the input that caused it. */
@Tag("slow")
class FuzzIT {
  private static final Pattern COVERAGE =
      Pattern.compile("(?m)^#(\\d+)\\s+(INITED|DONE)\\s+cov: (\\d+)");

  @TempDir Path folder;

  private static List<byte[]> seeds() {
    Stream<byte[]> samples =
        IntStream.range(0, 2 * Sample.values().length).mapToObj(i -> new byte[] {(byte) i});
    Stream<byte[]> uris =
        Stream.of(
                "file://localhost/a%20b.db?vfs=unix&journal=wal#x",
                "a.db?mode=new&psow=off&base=unix,unix&lock=")
            .map(uri -> ("\u00ff" + uri).getBytes(ISO_8859_1));
    return Stream.concat(samples, uris).toList();
  }

  @Test
  void damagedFilesAndUrisAreServedOrRefused() throws Exception {
    int runs =
        Integer.getInteger("plinth.fuzz.runs", Boolean.getBoolean("plinth.soak") ? 300_000 : 1500);
    List<byte[]> seeds = seeds();
    long seed = Long.getLong("plinth.seed", ThreadLocalRandom.current().nextInt(1, 1 << 30));
    Path corpus = Files.createDirectory(folder.resolve("corpus"));
    for (int i = 0; i < seeds.size(); i++) {
      Files.write(corpus.resolve("seed" + i), seeds.get(i));
    }
    Jvm jvm =
        Jvm.run(
            folder,
            List.of(Jvm.NATIVE_ACCESS, "-Xmx256m", "-XX:+EnableDynamicAgentLoading"),
            "com.code_intelligence.jazzer.Jazzer",
            "--target_class=" + FuzzTarget.class.getName(),
            "--instrumentation_includes=io.plinth.runtime.**:io.plinth.journal.**",
            "--custom_hook_includes=io.plinth.runtime.**:io.plinth.journal.**",
            "-runs=" + runs,
            "-seed=" + seed,
            "-max_len=129",
            "-len_control=0",
            "-timeout=60",
            corpus.toString());
    String tail =
        jvm.output()
            .lines()
            .filter(line -> !line.matches("#\\d+\\s.*|INFO: .*"))
            .collect(Collectors.joining("\n"));
    assertThat(jvm.status()).as("-Dplinth.seed=%d%n%s", seed, tail).isZero();
    List<MatchResult> reports = COVERAGE.matcher(jvm.output()).results().toList();
    int initial = Integer.parseInt(reports.getFirst().group(3));
    int reached = Integer.parseInt(reports.getLast().group(3));
    System.out.printf(
        "%s executions, edges %d to %d, -Dplinth.seed=%d%n",
        reports.getLast().group(1), initial, reached, seed);
    assertThat(jvm.output())
        .contains("Instrumented io.plinth.runtime.internal.wiring.Header")
        .doesNotContain("Failed to instrument");
    assertThat(reached).as("edges covered").isGreaterThan(initial);
  }
}
