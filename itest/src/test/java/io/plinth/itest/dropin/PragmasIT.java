package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.dropin.Trial.sameAsStock;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import java.nio.file.Path;
import java.sql.BatchUpdateException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.Statement;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Storage pragmas, scripts and batches, however they are sent. */
class PragmasIT {
  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(
      strings = {
        "journal_mode=wal",
        "main.journal_mode = 'TRUNCATE'",
        "journal_mode",
        "wal_checkpoint(truncate)",
        "locking_mode=exclusive",
        "journal_size_limit=-5",
        "journal_size_limit=9223372036854775807",
        "journal_size_limit=99999999999999999999",
        "journal_size_limit=0xffffffffffffffff",
        "wal_autocheckpoint=00000000000000000000012",
        "journal_mode\0=wal",
        "wal_autocheckpoint(12)",
        "mmap_size=4096",
        "temp.journal_mode",
        "synchronous=off",
        "busy_timeout=7",
        "no_such_pragma=1",
        "absent.journal_mode",
        "journal_mode=",
        "journal_mode=wal extra"
      })
  void aPreparedPragmaActsEachTimeItRuns(String pragma) throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = t.open("a.db");
          run(c, "create table t(a)");
          t.attempt(
              () -> {
                try (PreparedStatement statement =
                    c.prepareStatement("/* first */ PRAGMA " + pragma + ";")) {
                  for (int i = 0; i < 2; i++) {
                    t.note(
                        statement.execute()
                            ? Sql.rows(statement.getResultSet(), true)
                            : "no result");
                    t.sql(
                        c,
                        "pragma journal_mode",
                        "pragma synchronous",
                        "pragma busy_timeout",
                        "pragma locking_mode=normal",
                        "pragma journal_mode=delete",
                        "pragma synchronous=full");
                  }
                  return "ran";
                }
              });
        });
  }

  @Test
  void preparingOrRefusingAPragmaChangesNothing() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  Connection c = t.open("a.db");
                  try (PreparedStatement statement =
                      c.prepareStatement("pragma journal_mode=wal")) {
                    t.attempt(statement::executeUpdate);
                  }
                  t.note(one(c, "select * from pragma_journal_mode"));
                }))
        .endsWith("delete");
  }

  private static void scriptsAndBatches(Trial t) throws Exception {
    Connection c = t.open("a.db");
    try (Statement statement = c.createStatement()) {
      t.note(
          statement.executeUpdate(
              """
              -- pragma journal_mode=off;
              pragma page_size=1024;; pragma journal_mode=wal;
              create table t(a unique, "b;"); create table log(a);
              create temp trigger "end" after insert on t begin
                insert into log values(case when new.a then '; end; pragma' end); select 1;
              end ;
              insert into t values(1, ';'), (2, 'pragma journal_mode=off;');
              attach '%s' as b; create table b.u(a);
              pragma wal_checkpoint(truncate); vacuum; pragma b.journal_mode=persist /* ; */
              """
                  .formatted(t.file("b.db"))));
      t.attempt(
          () ->
              statement.executeUpdate(
                  "insert into t values(3, 0); pragma wal_autocheckpoint=5; insert into t values(1,"
                      + " 0); pragma wal_autocheckpoint=6"));
      t.note(statement.executeUpdate("insert into log values(7); vacuum; drop table b.u"));
      t.note(Sql.rows(statement.getGeneratedKeys(), false));
      t.attempt(() -> statement.executeUpdate(" ; -- nothing"));
      for (String last :
          List.of(
              "pragma synchronous=1",
              "pragma journal_mode=truncate",
              "insert into t values(1, 0)")) {
        statement.addBatch("insert into t select max(a) + 1, 0 from t");
        statement.addBatch(last);
        statement.addBatch("pragma user_version=" + last.length());
        try {
          t.note(Arrays.toString(statement.executeBatch()));
        } catch (BatchUpdateException e) {
          t.note(e.getMessage() + Arrays.toString(e.getUpdateCounts()));
        }
      }
      t.note(Arrays.toString(statement.executeBatch()));
    }
    try (PreparedStatement insert = c.prepareStatement("insert into t values(?, ?)")) {
      for (List<Integer> batch :
          List.of(List.of(10, 11, 12), List.of(13, 10, 14), List.<Integer>of(), List.of(15))) {
        for (int value : batch) {
          insert.setInt(1, value);
          insert.setInt(2, -value);
          insert.addBatch();
        }
        t.attempt(() -> Arrays.toString(insert.executeBatch()));
      }
      insert.setInt(1, 16);
      t.note(insert.executeUpdate());
    }
    t.sql(
        c,
        "select * from t",
        "select * from log",
        "pragma journal_mode",
        "pragma b.journal_mode",
        "pragma page_size",
        "pragma wal_autocheckpoint",
        "pragma user_version",
        "pragma synchronous");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void scriptsAndBatchesRunAsInStock(boolean virtual) throws Exception {
    FutureTask<List<String>> task =
        new FutureTask<>(() -> sameAsStock(folder, PragmasIT::scriptsAndBatches));
    (virtual ? Thread.ofVirtual() : Thread.ofPlatform()).start(task);
    assertThat(task.get()).contains("[1, 1, 1]", "SQLITE_CONSTRAINT_UNIQUE");
  }
}
