package io.plinth.itest.damage;

import static io.plinth.itest.Sql.failure;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Past a limit, a URL is refused in few words, before anything is created. */
@Timeout(60)
class LimitsIT {
  @TempDir Path folder;

  private void assertRefused(String name, String reason) throws IOException {
    String message =
        failure(() -> DriverManager.getConnection("jdbc:plinth:" + folder + "/" + name))
            .getMessage();
    assertThat(message).contains("SQLITE_CANTOPEN", reason);
    assertThat(Sql.filesIn(folder)).isEmpty();
  }

  @Test
  void aUrlHasAtMost65536Characters() throws Exception {
    assertRefused("a.db?" + "&".repeat(10_000_000), "longer than 65536");
    String name = folder + "/a.db?";
    DriverManager.getConnection("jdbc:plinth:" + name + "&".repeat(65536 - name.length())).close();
  }

  @ParameterizedTest
  @ValueSource(strings = {"unix", "windows", "async"})
  void aPathOrNameThatIsTooLongIsRefused(String vfs) throws Exception {
    assertRefused("d/".repeat(30_000) + "a.db?vfs=" + vfs, "long");
    assertRefused("n".repeat(300) + "?vfs=" + vfs, "long");
  }

  @Test
  void atMostEightVfsesStack() throws Exception {
    assertRefused("a.db?vfs=nolock&base=" + "nolock,".repeat(7) + "unix", "more than 8");
    assertRefused("a.db?vfs=nolock&base=" + ",".repeat(60_000), "more than 8");
    try (Connection c =
        Sql.plinth(folder.resolve("a.db"), "vfs=nolock&base=" + "nolock,".repeat(6) + "unix")) {
      Sql.run(c, "create table t(a)");
    }
  }

  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "needs symbolic links")
  @Test
  void aLoopOfLinksIsRefused() throws Exception {
    Path link = Files.createSymbolicLink(folder.resolve("a.db"), Path.of("a.db"));
    assertThat(failure(() -> Sql.plinth(link, "")).getMessage()).contains(link.toString(), "link");
  }
}
