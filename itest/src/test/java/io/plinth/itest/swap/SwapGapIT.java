package io.plinth.itest.swap;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.Sql;
import io.plinth.itest.swap.Host.Jar;
import io.plinth.runtime.Session;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What may happen between the old modules closing a database and the new ones opening it. */
class SwapGapIT extends SwapFixture {
  @Override
  protected Host host(Map<String, String> properties) throws Exception {
    return new Layers(properties);
  }

  private void swap(String module) throws Exception {
    host.jar(module).stop();
    host.jar(module).start();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFileThatWasReplacedIsNotTakenForTheOldOne(boolean newcomerFirst) throws Exception {
    Path other = folder.resolve("b.db");
    try (Connection stock = Sql.stock(other, "")) {
      run(stock, "create table accounts(a); create table t(a); insert into accounts values(7)");
    }
    try (Connection old = open(host, "journal=rollback")) {
      run(old, "create table accounts(a)");
      swap("vfs-unix");
      Files.move(other, file, StandardCopyOption.REPLACE_EXISTING);

      try (Connection newcomer = newcomerFirst ? host.connect(file, "") : null) {
        assertThat(outcome(old, "delete from t")).isEqualTo("SQLITE_READONLY_DBMOVED");
        if (newcomer != null) {
          run(newcomer, "insert into t values(1)");
        }
      }
      try (Connection fresh = host.connect(file, "")) {
        assertThat(one(fresh, "select a from accounts")).isEqualTo("7");
      }
    }
  }

  /** The copy may well get the old file's inode. */
  @ParameterizedTest
  @ValueSource(strings = {"mode=rw", "mode=ro"})
  void norIsACopyThatOverwroteAFileWhichHadNeverChanged(String mode) throws Exception {
    Path template = folder.resolve("template.db");
    try (Connection stock = Sql.stock(template, "")) {
      run(stock, "create table t(a)");
    }
    Files.setLastModifiedTime(template, FileTime.fromMillis(1000));
    assumeTrue(birthOf(template).toMillis() > 1000, "the system says when a file was created");
    assumeTrue(mode.equals("mode=rw") || !Files.getFileStore(folder).type().contains("overlay"));
    FileTime born = birthOf(Files.copy(template, file));
    Files.setLastModifiedTime(file, born);
    try (Connection old = host.connect(file, mode)) {
      assertThat(values(old)).isEqualTo("null");
      swap("vfs-unix");
      Task.await(
          "the clock has moved on",
          () ->
              !birthOf(Files.copy(template, file, StandardCopyOption.REPLACE_EXISTING))
                  .equals(born));
      assertThat(outcome(old, "select * from t")).isEqualTo("SQLITE_READONLY_DBMOVED");
    }
  }

  private static FileTime birthOf(Path path) throws Exception {
    return Files.readAttributes(path, BasicFileAttributes.class).creationTime();
  }

  @Test
  void aFileThatWasOnlyAwayIsFoundAgain() throws Exception {
    try (Connection connection = open(host, "journal=rollback")) {
      swap("vfs-unix");
      Path away = Files.move(file, folder.resolve("away.db"));
      assertThat(outcome(connection, "delete from t")).isEqualTo("SQLITE_READONLY_DBMOVED");
      Files.move(away, file);
      run(connection, "insert into t values(1)");
    }
    assertStockFinds(file, "1");
  }

  @ParameterizedTest
  @ValueSource(strings = {"vfs=memory", "vfs=memory&psow=0", "vfs=async&base=memory"})
  void aNewDatabaseInMemoryIsNotTakenForTheOneThatWasDiscarded(String newcomer) throws Exception {
    try (Jar memory = host.install(Host.file("vfs-memory"));
        Connection old = open(host, "vfs=memory")) {
      memory.update(Host.file("vfs-memory"));
      try (Connection fresh = open(host, newcomer)) {
        assertThat(outcome(old, "insert into t values(1)")).isEqualTo("SQLITE_READONLY_DBMOVED");
        assertThat(values(fresh)).isEqualTo("null");
      }
    }
  }

  @Test
  void aRefusedConnectionLeavesNoParameterBehind() throws Exception {
    try (Connection connection = open(host, "journal=wal")) {
      swap("vfs-unix");
      assertThatThrownBy(() -> open(host, "journal=wal&background_checkpoint=maybe"))
          .hasMessageContaining("background_checkpoint=maybe");
      run(connection, "insert into t values(1)");
    }
    assertStockFinds(file, "1");
  }

  @ParameterizedTest
  @CsvSource({"psow=1, mmap=on", "mmap=off, mmap=0", "psow=1, background_checkpoint=yes"})
  void aLaterConnectionMaySpellOutAFlagAsItIs(String first, String later) throws Exception {
    try (Connection _ = open(host, "journal=wal&" + first);
        Connection second = open(host, later)) {
      assertThat(values(second)).isEqualTo("null");
      String opposite = later.endsWith("0") ? "=1" : "=0";
      assertThatThrownBy(() -> open(host, later.replaceAll("=.*", opposite)))
          .hasMessageContaining("another value");
    }
  }

  @Test
  void aNewConnectionsParameterCountsAsItDoesWithoutASwap() throws Exception {
    try (Connection _ = open(host, "vfs=async&async_limit=5000000")) {
      swap("vfs-unix");
      try (Connection later = open(host, "vfs=async&async_limit=6000000")) {
        assertThat(one(later, "pragma async_limit")).isEqualTo("6000000");
      }
    }
  }

  @Test
  void transactionsThatWaitForASwapKeepTheirOrder() throws Exception {
    List<Connection> all = new ArrayList<>();
    List<Task> tasks = new ArrayList<>();
    try {
      for (int i = 0; i < 4; i++) {
        all.add(open(host, "journal=wal"));
      }
      host.jar("vfs-unix").stop();
      try {
        for (Connection each : all) {
          tasks.add(Task.waitingIn(() -> countOn(each)));
        }
        Thread.sleep(1500); // Longer than a transaction may otherwise keep the others waiting.
      } finally {
        host.jar("vfs-unix").start();
      }
      for (Task task : tasks) {
        task.join();
      }
      assertThat(values(all.getFirst())).isEqualTo("0,1,2,3");
    } finally {
      for (Connection each : all) {
        each.close();
      }
    }
  }

  @Test
  void aTransactionThatTheSwapWaitsForDoesNotQueueBehindOneThatWaitsForTheSwap() throws Exception {
    try (Connection copier = open(host, "journal=wal");
        Connection other = open(host, "journal=wal")) {
      run(copier, "attach '" + folder.resolve("b.db") + "' as b; create table b.u as select 7");
      ResultSet rows = copier.createStatement().executeQuery("select * from b.u");
      Task stopping = Task.waitingIn(host.jar("vfs-unix")::stop);
      Task.await("the idle file is closed", () -> host.databases().contains("none, until"));
      Task waiting = Task.waitingIn(() -> countOn(other));
      Task copying =
          Task.start(
              () -> {
                run(copier, "insert into t select * from u");
                rows.close();
              });
      try {
        // The clocks stand still for ten seconds, and then pass the other transaction over.
        assertThat(copying.endsWithin(Duration.ofSeconds(9))).isTrue();
        stopping.join();
      } finally {
        host.jar("vfs-unix").start();
      }
      waiting.join();
    }
    assertStockFinds(file, "7,1");
  }

  @Test
  void aWriterThatWaitsForASwapLetsOthersHaveItsTurn() throws Exception {
    Path second = folder.resolve("b.db");
    try (Connection both = open(host, "journal=wal");
        Connection holder = open(host, "journal=wal");
        Session queued = ((Layers) host).session(file);
        Connection reader = host.connect(second, "journal=wal&busy_timeout=60000")) {
      run(reader, "create table u(a); attach '" + file + "' as a");
      run(both, "attach '" + second + "' as b; begin; insert into u values(1)");
      run(reader, "begin; select * from t");
      run(holder, "begin; insert into t values(1)");
      Task waiting =
          Task.waitingIn(
              () -> {
                queued.beginWrite(Duration.ofSeconds(60));
                queued.end();
              });
      Task stopping = Task.waitingIn(host.jar("vfs-unix")::stop);
      try {
        run(holder, "commit");
        // The swap waits for this transaction, which needs the turn that has just been handed on.
        run(both, "pragma busy_timeout=9000; insert into t values(2); commit");
      } finally {
        run(reader, "commit");
        var _ = outcome(both, "rollback");
        stopping.join();
        host.jar("vfs-unix").start();
      }
      waiting.join();
    }
    assertStockFinds(file, "1,2");
  }

  private static void countOn(Connection connection) throws SQLException, InterruptedException {
    connection.setAutoCommit(false);
    String count = one(connection, "select count(*) from t");
    Thread.sleep(10); // Any other that was let go together with this one has now read too.
    run(connection, "insert into t values(" + count + ")");
    connection.commit();
  }

  @Test
  void aJarMayBeOverwrittenOnceItIsLoaded() throws Exception {
    Path jar = Files.copy(Host.file("asyncio"), folder.resolve("mine.jar"));
    try (Jar _ = host.install(jar)) {
      Files.writeString(jar, "the next build, half copied");
      try (Connection connection = open(host, "vfs=async")) {
        run(connection, "insert into t values(1)");
      }
    }
    assertStockFinds(file, "1");
  }
}
