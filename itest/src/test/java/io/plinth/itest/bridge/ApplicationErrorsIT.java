package io.plinth.itest.bridge;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * An application that runs out of stack or heap loses neither its JVM nor its database. The program
 * needs the serial collector that {@link Jvm} gives it. G1 frees whole regions, so there the heap
 * cannot be filled to the byte, and the program fails at random on stock too.
 */
@Tag("slow")
class ApplicationErrorsIT {
  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource
  void theJvmLivesAndNoLockIsLeft(Exhaustion.Kind kind) throws Exception {
    Jvm jvm =
        Jvm.run(
            folder,
            List.of(
                Jvm.NATIVE_ACCESS,
                "-Xmx24m",
                "-XX:-CreateCoredumpOnCrash",
                "-Dplinth.soak=" + DatabaseFixture.SOAK),
            Exhaustion.class.getName(),
            Driver.PLINTH.name(),
            kind.name());
    assertThat(jvm.status()).as(jvm.output()).isZero();
    assertThat(jvm.output()).contains(Exhaustion.SURVIVED);
  }
}
