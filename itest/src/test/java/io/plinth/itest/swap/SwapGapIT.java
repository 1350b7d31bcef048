package io.plinth.itest.swap;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.Sql;
import io.plinth.itest.swap.Host.Jar;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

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
  @CsvSource({"false, false", "true, false", "false, true"})
  void aFileThatWasReplacedIsNotTakenForTheOldOne(boolean newcomerFirst, boolean copied)
      throws Exception {
    Path other = folder.resolve("b.db");
    try (Connection stock = Sql.stock(other, "")) {
      run(stock, "create table accounts(a); create table t(a); insert into accounts values(7)");
    }
    try (Connection old = open(host, "journal=rollback")) {
      Thread.sleep(20); // So that the file's last change is later than its creation.
      run(old, "create table accounts(a)");
      swap("vfs-unix");
      if (copied) {
        assumeTrue(knowsWhenFilesWereCreated()); // The copy may well get the old file's inode.
        Files.copy(other, file, StandardCopyOption.REPLACE_EXISTING);
      } else {
        Files.move(other, file, StandardCopyOption.REPLACE_EXISTING);
      }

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

  private boolean knowsWhenFilesWereCreated() throws Exception {
    Files.setLastModifiedTime(file, FileTime.fromMillis(1000));
    return Files.readAttributes(file, BasicFileAttributes.class).creationTime().toMillis() > 1000;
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

  @Test
  void aNewDatabaseInMemoryIsNotTakenForTheOneThatWasDiscarded() throws Exception {
    try (Jar memory = host.install(Host.file("vfs-memory"));
        Connection old = open(host, "vfs=memory")) {
      memory.update(Host.file("vfs-memory"));
      try (Connection fresh = open(host, "vfs=memory")) {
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
