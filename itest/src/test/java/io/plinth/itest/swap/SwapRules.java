package io.plinth.itest.swap;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import io.plinth.itest.swap.Host.Jar;
import java.lang.ref.WeakReference;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a hot swap promises, on any {@link Host}. */
public abstract class SwapRules extends SwapFailureRules {
  @ParameterizedTest
  @MethodSource("stacks")
  void connectionsAndPreparedStatementsOutliveAnUpdate(String module, String parameters)
      throws Exception {
    try (Connection writer = open(host, parameters);
        Connection reader = open(host, parameters);
        PreparedStatement insert = writer.prepareStatement("insert into t values(?)");
        PreparedStatement select = reader.prepareStatement("select group_concat(a) from t")) {
      insert.setInt(1, 7);
      insert.execute();
      assertThat(Sql.rows(select.executeQuery(), false)).containsExactly("7");

      host.jar(module).update(Host.file(module));

      insert.execute();
      assertThat(Sql.rows(select.executeQuery(), false)).containsExactly("7,7");
      assertThat(host.databases()).contains("swaps=").doesNotContain("swaps=0");
    }
    assertStockFinds(file, "7,7");
  }

  @ParameterizedTest
  @MethodSource("stacks")
  void aTransactionInFlightFinishesAndANewOneWaitsForTheReplacement(
      String module, String parameters) throws Exception {
    try (Connection early = open(host, parameters);
        Connection late = open(host, parameters)) {
      run(early, "begin; insert into t values(1)");
      Task stopping = Task.waitingIn(host.jar(module)::stop);
      Task reading = Task.waitingIn(() -> assertThat(values(late)).isEqualTo("1,2"));

      run(early, "insert into t values(2); commit");
      stopping.join();
      assertThat(reading.isDone()).isFalse();

      host.jar(module).start();
      reading.join();
    }
    assertStockFinds(file, "1,2");
  }

  @ParameterizedTest
  @CsvSource({"vfs-unix, rollback", "journal-rollback, rollback", "journal-wal, wal"})
  void aTransactionInFlightMayGoOnToAnAttachedDatabase(String module, String journal)
      throws Exception {
    Path second = folder.resolve("b.db");
    try (Connection connection = open(host, "journal=" + journal)) {
      run(connection, "attach '" + second + "' as b");
      assertThat(one(connection, "pragma b.journal_mode=" + journal)).isIn("delete", "wal");
      run(connection, "create table b.t(a); begin; insert into main.t values(1)");
      Task stopping = Task.waitingIn(host.jar(module)::stop);

      run(connection, "insert into b.t values(2); commit");
      stopping.join();
      host.jar(module).start();
      run(connection, "begin; insert into main.t values(3); insert into b.t values(4); commit");
    }
    assertStockFinds(file, "1,3");
    assertStockFinds(second, "2,4");
  }

  @Test
  void rollbackSettingsCarryOver() throws Exception {
    try (Connection connection = open(host, "synchronous=off")) {
      run(connection, "pragma journal_mode=persist; pragma journal_size_limit=1000");
      run(connection, "create temp table scratch as select 5");

      host.jar("journal-rollback").update(Host.file("journal-rollback"));

      String syncs = host.databases().replaceAll(".*(syncs=\\d+).*", "$1");
      run(connection, "insert into t select * from scratch");
      assertThat(folder.resolve("a.db-journal")).hasSize(1000);
      assertThat(host.databases()).contains(syncs + "}");
    }
  }

  @Test
  void walSettingsCarryOver() throws Exception {
    try (Connection connection = open(host, "journal=wal")) {
      run(connection, "pragma wal_autocheckpoint=1");

      host.jar("journal-wal").update(Host.file("journal-wal"));

      run(connection, "insert into t values(zeroblob(100000))");
      assertThat(one(connection, "pragma journal_mode")).isEqualTo("wal");
      assertThat(Files.size(file)).as("checkpointed at once").isGreaterThan(100000);
    }
  }

  @Test
  void queuedCommitsAreWrittenAndTheQueuesSettingsCarryOver() throws Exception {
    try (Connection connection = open(host, "vfs=async&async_limit=5000000")) {
      run(connection, "pragma async_halt=now; insert into t values(1)");
      assertThat(one(connection, "pragma async_depth")).isNotEqualTo("0");

      host.jar("asyncio").update(Host.file("asyncio"));

      assertStockFinds(file, "1");
      assertThat(one(connection, "pragma async_limit")).isEqualTo("5000000");
      assertThat(one(connection, "pragma async_halt")).isEqualTo("now");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void anExclusiveLockIsHeldAgainWithoutWaitingForAStatement(String journal) throws Exception {
    try (Connection connection = open(host, "lock=exclusive&journal=" + journal)) {
      run(connection, "insert into t values(1)");
      assertStockIsLockedOut();

      host.jar("vfs-unix").update(Host.file("vfs-unix"));

      Task.await("the stack is back", () -> host.databases().contains("lock=exclusive"));
      assertStockIsLockedOut();
    }
    assertStockFinds(file, "1");
  }

  @Test
  void exclusiveLockingModeHoldsAgainFromTheNextWrite() throws Exception {
    try (Connection connection = open(host, "locking_mode=exclusive")) {
      host.jar("vfs-unix").update(Host.file("vfs-unix"));

      run(connection, "insert into t values(1)");
      assertStockIsLockedOut();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void andFromTheNextReadIfItHadLockedOthersOut(String journal) throws Exception {
    try (Connection other = open(host, "journal=" + journal);
        Connection owner = open(host, "journal=" + journal)) {
      run(owner, "pragma locking_mode=exclusive; insert into t values(1)");
      host.jar("vfs-unix").update(Host.file("vfs-unix"));

      assertThat(values(other)).isEqualTo("1");
      assertThat(values(owner)).isEqualTo("1");
      assertStockIsLockedOut();

      run(owner, "pragma locking_mode=normal; select * from t");
      assertStockFinds(file, "1");
    }
  }

  private void assertStockIsLockedOut() {
    assertThatThrownBy(
            () -> {
              try (Connection stock = Sql.stock(file, "busy_timeout=0")) {
                values(stock);
              }
            })
        .hasMessageContaining("SQLITE_BUSY");
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void whatStockCommitsDuringASwapIsSeenAfterIt(String journal) throws Exception {
    try (Connection connection = open(host, "journal=" + journal)) {
      run(connection, "insert into t values(1)");
      assertThat(values(connection)).isEqualTo("1");
      host.jar("vfs-unix").stop();
      try (Connection stock = Sql.stock(file, "")) {
        run(stock, "update t set a = 2");
      } finally {
        host.jar("vfs-unix").start();
      }
      assertThat(values(connection)).isEqualTo("2");
    }
  }

  @Test
  void anUpdateToADifferentBuildRunsTheNewCode() throws Exception {
    try (Jar stamp = host.install(Build.ONE.jar());
        Connection connection = open(host, "vfs=stamp");
        PreparedStatement insert = connection.prepareStatement("insert into t values(1)")) {
      insert.execute();
      assertThat(one(connection, "pragma stamp")).isEqualTo("one");

      stamp.update(Build.TWO.jar());

      assertThat(one(connection, "pragma stamp")).isEqualTo("two");
      insert.execute();
      assertThat(one(connection, "pragma stamp")).isEqualTo("two, written");
    }
    assertStockFinds(file, "1,1");
  }

  @Test
  void aHigherRankTakesOverAtTheNextTransactionAndHandsBack() throws Exception {
    try (Jar _ = host.install(Build.ONE.jar());
        Connection connection = open(host, "vfs=stamp")) {
      run(connection, "begin; insert into t values(1)");
      try (Jar _ = host.install(Build.TWO.jar())) {
        assertThat(one(connection, "pragma stamp")).isEqualTo("one");
        run(connection, "commit");
        assertThat(one(connection, "pragma stamp")).isEqualTo("two");
        run(connection, "insert into t values(2)");
      }
      assertThat(one(connection, "pragma stamp")).isEqualTo("one");
      assertThat(values(connection)).isEqualTo("1,2");
    }
  }

  /** The descriptor is closed by a thread, which runs on after its classes can't be loaded. */
  @Test
  @EnabledOnOs(OS.LINUX)
  void anOldRevisionClosesAFileThatAnotherProcessHadOpen() throws Exception {
    Jar jar = host.jar("vfs-unix");
    jar.update(Host.file("vfs-unix"));
    try (Connection _ = open(host, "journal=rollback")) {
      Process other = new ProcessBuilder("sleep", "180").redirectInput(file.toFile()).start();
      try {
        jar.update(Host.file("vfs-unix"));
        jar.refresh();
        Task.await("its files are closed", () -> Remains.handles(folder).isEmpty());
      } finally {
        other.destroy();
      }
    }
  }

  @ParameterizedTest
  @EnabledOnOs(OS.LINUX)
  @CsvSource({
    "vfs-unix, journal=wal",
    "vfs-windows, vfs=windows&journal=wal",
    "asyncio, vfs=async",
    "journal-rollback, journal=rollback",
    "journal-wal, journal=wal"
  })
  void idleConnectionsKeepNothingOfAnOldRevision(String module, String parameters)
      throws Exception {
    Set<Thread> others = Remains.threads();
    Jar jar = host.jar(module);
    // From the folder, so that a descriptor for the jar itself would be noticed too.
    jar.update(Files.copy(Host.file(module), folder.resolve("copy.jar")));
    try (Connection connection = open(host, parameters);
        PreparedStatement count = connection.prepareStatement("select count(*) from t")) {
      // Enough to start a checkpoint in the background.
      run(connection, "insert into t select zeroblob(4000) from " + Sql.upTo(1200));
      assertThat(Sql.rows(count.executeQuery(), false)).containsExactly("1200");
      assertThat(Remains.handles(folder)).isNotEmpty();
      WeakReference<ClassLoader> old = new WeakReference<>(jar.loader());
      assertThat(old.refersTo(null)).isFalse();

      jar.update(Host.file(module));
      jar.refresh();

      Task.await("its threads end", () -> others.containsAll(Remains.threads()));
      Remains.assertCollected(List.of(old));
      Task.await("its files are closed", () -> Remains.handles(folder).isEmpty());
      assertThat(Sql.rows(count.executeQuery(), false)).containsExactly("1200");
    }
  }
}
