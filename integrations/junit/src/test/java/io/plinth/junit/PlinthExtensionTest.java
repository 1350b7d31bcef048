package io.plinth.junit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoHook;
import io.plinth.tck.Verdict;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@EnabledOnOs(OS.LINUX)
class PlinthExtensionTest {
  @RegisterExtension final PlinthExtension plinth = new PlinthExtension();
  @TempDir Path folder;

  private Connection open(String parameters) throws SQLException {
    Connection db = DriverManager.getConnection("jdbc:plinth:" + folder + "/a.db" + parameters);
    run(db, "create table if not exists t(a)");
    return db;
  }

  private static void run(Connection db, String sql) throws SQLException {
    try (Statement statement = db.createStatement()) {
      statement.executeUpdate(sql);
    }
  }

  private static int rows(Connection db) throws SQLException {
    try (Statement statement = db.createStatement();
        ResultSet count = statement.executeQuery("select count(*) from t")) {
      return count.getInt(1);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "?journal_mode=wal", "?vfs=unix-excl", "?nolock=1"})
  void aFullDiskFailsWritesUntilItIsCleared(String parameters) throws Exception {
    try (Connection db = open(parameters)) {
      run(db, "insert into t values(1)");
      plinth.inject(FaultPlan.from(1).diskFull());
      assertThatThrownBy(() -> run(db, "insert into t values(2)"))
          .hasMessageContaining("SQLITE_FULL");
      assertThat(rows(db)).isEqualTo(1);
      plinth.inject(IoHook.NONE);
      run(db, "insert into t values(3)");
      assertThat(rows(db)).isEqualTo(2);
    }
  }

  @Test
  void swappedWrappersStackUnderAnOpenConnectionWithTheLastOnTop() throws Exception {
    List<String> seen = new CopyOnWriteArrayList<>();
    try (Connection db = open("")) {
      plinth.swap(watcher("first", seen));
      Registration second = plinth.swap(watcher("second", seen));
      run(db, "insert into t values(1)");
      assertThat(seen).startsWith("second", "first");

      second.close();
      seen.clear();
      try (Connection later = open("")) {
        assertThat(rows(later)).isEqualTo(1);
      }
      assertThat(seen).containsOnly("first");

      plinth.inject(FaultPlan.from(1).diskFull());
      assertThatThrownBy(() -> run(db, "insert into t values(2)"))
          .hasMessageContaining("SQLITE_FULL");
    }
  }

  private static FaultyVfs watcher(String label, List<String> seen) {
    return new FaultyVfs(
        "unix",
        _ -> {
          seen.add(label);
          return Verdict.PROCEED;
        });
  }

  @Test
  void theEndOfATestUndoesEverythingAndKeepsConnectionsOpen() throws Exception {
    try (Connection db = open("?journal_mode=wal")) {
      run(db, "insert into t values(1)");
      plinth.swap(new FaultyVfs());
      plinth.inject(FaultPlan.from(1));
      plinth.afterEach(null);

      assertThat(Plinth.shared().modules()).map(ModuleInfo::rank).containsOnly(0);
      run(db, "insert into t values(2)");
      assertThat(rows(db)).isEqualTo(2);
      assertThatIllegalStateException().isThrownBy(() -> plinth.inject(IoHook.NONE));
    }
  }
}
