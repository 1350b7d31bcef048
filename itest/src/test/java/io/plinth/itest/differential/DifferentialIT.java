package io.plinth.itest.differential;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import io.plinth.itest.support.DatabaseFixture;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Random work on several connections gives the rows, codes and transactions that stock gives. */
class DifferentialIT {
  private static final boolean SOAK = DatabaseFixture.SOAK;
  private static final long SEED = Long.getLong("plinth.seed", SOAK ? new Random().nextLong() : 1);

  @Test
  void plinthAgreesWithStock(@TempDir Path folder) throws Exception {
    System.out.println("Differences from stock, seed " + SEED);
    Jvm jvm =
        Jvm.run(
            folder,
            List.of(Jvm.NATIVE_ACCESS),
            Search.class.getName(),
            "" + SEED,
            SOAK ? "10000" : "80");
    assertThat(jvm.status()).as(jvm.output()).isZero();
    assertThat(jvm.output())
        .contains(Search.AGREED, "SQLITE_BUSY", "SQLITE_CONSTRAINT", "SQLITE_ERROR", "SQLITE_FULL");
  }

  @ParameterizedTest
  @EnumSource
  void eachAllowedDifferenceIsDocumented(Allowed difference) throws IOException {
    Pattern wanted = Pattern.compile(difference.documentedAs, Pattern.CASE_INSENSITIVE);
    assertThat(Files.readAllLines(Path.of("..", "docs", "differences.md")))
        .withFailMessage("no line of docs/differences.md matches %s", wanted)
        .anyMatch(wanted.asPredicate());
  }

  @Test
  void aFailingCaseShrinksToTheStepsThatMatter() {
    Case whole = Generator.of(SEED);
    List<Step> steps =
        IntStream.range(0, 70).mapToObj(i -> new Step(i, Step.Kind.SQL, "")).toList();
    List<Step> guilty = List.of(steps.get(3), steps.get(40), steps.get(41));
    assertThat(whole.with(steps).shrink(each -> each.steps().containsAll(guilty)).steps())
        .isEqualTo(guilty);
  }
}
