package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
class ReplicaCommandsIT {
  @TempDir Path folder;

  @Test
  void aReplicaIsListedQueriedAndRestoredToAMoment() throws Exception {
    Launcher plinth = new Launcher(folder);
    String url = "file://" + folder.resolve("backup");
    plinth
        .run("a.db?journal=wal&replica=" + url, "create table t(a); insert into t values('dawn')")
        .output();
    String between = Instant.now().toString();
    plinth.run("a.db?replica=" + url, "update t set a = 'dusk'").output();

    assertThat(plinth.run("replica", url).output())
        .contains(
            "level 9: 1 snapshot", "oldest:  transaction 1 of 20", "a database of 8192 bytes");
    assertThat(plinth.run("copy?vfs=replica&replica=" + url, "select a from t").output())
        .isEqualTo("dusk\n");
    assertThat(plinth.run("restore", url, "then.db", "--at", between).output())
        .contains("then.db: 8192 bytes");
    assertThat(Stock.value(folder.resolve("then.db"), "select a from t")).isEqualTo("dawn");
    plinth.run("restore", "backup", "now.db").output();
    assertThat(folder.resolve("now.db")).hasSameBinaryContentAs(folder.resolve("a.db"));

    assertThat(plinth.run("restore", url, "a.db").error(1)).contains("a.db: it exists");
    assertThat(plinth.run("restore", url, "b.db", "--at", "noon").error(1))
        .contains("noon is not a time");
    assertThat(plinth.run("replica", "elsewhere").error(1))
        .contains("there is no replica at " + folder);
  }
}
