package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/**
 * The script {@code ./plinth}, with a stand-in for Maven. {@code .ci/run} tries it with the real
 * one.
 */
@EnabledOnOs(OS.LINUX)
class CheckoutIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void itBuildsOnceWhenStaleHoweverManyRunsStart() throws Exception {
    plinth.environment.put("ROOT", Launcher.ROOT.toString());
    Run run =
        plinth.sh(
            """
            mkdir -p tools cnf api/src/main cli/src/assembly cli/src/dist
            cp "$ROOT/plinth" . && cp "$ROOT/cnf/find-jdk" cnf
            touch pom.xml bnd.bnd cnf/build.bnd api/pom.xml api/bnd.bnd api/src/main/A.java
            cat >tools/mvn <<'END'
            #!/bin/sh
            echo build >>builds
            [ ! -e broken ] || { echo '[ERROR] broken'; exit 1; }
            mkdir -p cli/target/plinth/bin
            printf '#!/bin/sh\\necho "ran $*"' >cli/target/plinth/bin/plinth
            chmod +x cli/target/plinth/bin/plinth
            touch cli/target/plinth.stamp
            END
            chmod +x tools/mvn
            PATH=$PWD/tools:$PATH
            age() { find . -exec touch -d '1 minute ago' {} +; touch -d '9 seconds ago' cli/target/*; }

            ./plinth a & ./plinth a & ./plinth a & wait
            (cd api && ../plinth 'b c') && wc -l <builds
            age && rm api/src/main/A.java && ./plinth d && wc -l <builds
            age && touch api/pom.xml broken && ! ./plinth e
            """);
    assertThat(run.out).hasToString("ran a\nran a\nran a\nran b c\n1\nran d\n2\n");
    assertThat(run.err.toString().lines())
        .map(line -> line.replace(folder + "/cli/target/", ""))
        .containsExactly(
            "plinth: building the distribution in plinth",
            "plinth: building the distribution in plinth",
            "plinth: building the distribution in plinth",
            "[ERROR] broken",
            "plinth: the build failed; see build.log");
    assertThat(run.process.exitValue()).isZero();
  }
}
