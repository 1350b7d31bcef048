package io.plinth.itest.codec;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Journal;
import io.plinth.api.Vfs;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.Plinth;
import java.sql.Connection;
import java.sql.DriverManager;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A named database in memory: who shares it, how long it lives, and how large it gets. */
class MemoryVfsIT extends CodecFixture {
  private static final String MEMORY = "vfs=memory";

  @ParameterizedTest
  @ValueSource(strings = {"bytes", "dotfile", "exclusive", "none"})
  void aReaderKeepsItsSnapshotBesideAWriterAndNothingReachesTheDisk(String lock) throws Exception {
    String parameters = MEMORY + "&busy_timeout=0&lock=" + lock;
    create(parameters);
    try (Connection writer = open(parameters);
        Connection reader = open(parameters)) {
      run(reader, "begin; select * from t");
      assertThat(outcome(writer, "delete from t")).isEqualTo("SQLITE_BUSY");
      run(reader, "commit; pragma journal_mode=wal; begin; select * from t");
      run(writer, "delete from t");
      assertThat(one(reader, SUMMARY)).isEqualTo(HUNDRED);
      run(reader, "commit");
      assertThat(one(reader, SUMMARY)).isEqualTo("0|null|ok");
      assertThat(filesIn(folder)).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void aPoolLosesNoUpdate(String journal) throws Exception {
    create(MEMORY + "&journal=" + journal);
    List<Callable<String>> workers = new ArrayList<>();
    for (int i = 0; i < 4; i++) {
      workers.add(
          () -> {
            try (Connection connection = open(MEMORY + "&busy_timeout=60000")) {
              for (int round = 0; round < 50; round++) {
                run(connection, "update t set n=n+1");
                assertThat(one(connection, "select max(n)-min(n) from t")).isEqualTo("99");
              }
              return "done";
            }
          });
    }
    try (ExecutorService pool = Executors.newFixedThreadPool(4)) {
      for (Future<String> worker : pool.invokeAll(workers)) {
        assertThat(worker.get()).isEqualTo("done");
      }
    }
    assertThat(summary(file, MEMORY)).isEqualTo("100|25050|ok");
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void droppingItFreesTheNameForANewDatabase(String journal) throws Exception {
    String parameters = MEMORY + "&journal=" + journal;
    create(parameters);
    try (Connection old = open(parameters)) {
      run(old, "update t set n=0; pragma memory_drop");
      create(parameters);
      assertThat(outcome(old, "delete from t")).isEqualTo("SQLITE_READONLY_DBMOVED");
    }
    assertThat(summary(file, MEMORY)).isEqualTo(HUNDRED);
  }

  @Test
  void aConnectionToADroppedDatabaseCannotDropItsSuccessor() throws Exception {
    create(MEMORY);
    try (Connection first = open(MEMORY);
        Connection second = open(MEMORY + "&psow=0")) {
      run(first, "pragma memory_drop");
      create(MEMORY);
      run(second, "pragma memory_drop");
      run(first, "pragma memory_drop");
    }
    assertThat(summary(file, MEMORY)).isEqualTo(HUNDRED);
  }

  @Test
  void droppingIsNotSwitchedOffButRefused() throws Exception {
    create(MEMORY);
    try (Connection connection = open(MEMORY)) {
      assertThat((Throwable) failure(() -> run(connection, "pragma memory_drop=false")))
          .hasMessageContaining("Nothing was dropped");
    }
    assertThat(summary(file, MEMORY)).isEqualTo(HUNDRED);
  }

  @Test
  void aNameThatIsTooLongForTheEngineIsRefusedInPlainWords() {
    String url = "jdbc:plinth:" + "n".repeat(5000) + "?vfs=memory";
    assertThat((Throwable) failure(() -> DriverManager.getConnection(url)))
        .hasMessageContainingAll("SQLITE_CANTOPEN", "longer than 4096 bytes");
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void theLimitFailsATransactionAndLosesNothing(String journal) throws Exception {
    String parameters = MEMORY + "&memory_limit=200000&journal=" + journal;
    create(parameters);
    try (Connection connection = open(parameters)) {
      assertThat((Throwable) failure(() -> run(connection, "insert into t " + rows(1000))))
          .hasMessageContainingAll("SQLITE_FULL", "memory_limit");
      assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
    }
  }

  @Test
  void itOutlivesTheSwapOfAnyModuleButItsOwn() throws Exception {
    try (Plinth runtime = Plinth.create(Map.of("plinth.jmx", "false")::get)) {
      var _ = runtime.discover();
      PlinthDataSource source = new PlinthDataSource(runtime);
      source.setUrl("jdbc:plinth:app?journal=wal&" + MEMORY);
      try (Connection connection = source.getConnection()) {
        run(connection, "create table t as " + rows(100));
        ServiceLoader.load(Journal.class).forEach(journal -> runtime.register(journal, 1));
        assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
        ServiceLoader.load(Vfs.class).forEach(vfs -> runtime.register(vfs, 1));
        assertThat(outcome(connection, SUMMARY)).isEqualTo("SQLITE_READONLY_DBMOVED");
      }
    }
  }
}
