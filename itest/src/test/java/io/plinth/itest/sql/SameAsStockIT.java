package io.plinth.itest.sql;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.rows;
import static io.plinth.itest.Sql.stock;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the same statements here and on plain sqlite-jdbc, and compares all that can be seen. */
class SameAsStockIT {
  @TempDir Path ours;
  @TempDir Path theirs;

  private void compare(String parameters, List<String> statements) throws Exception {
    try (Connection plinth = plinth(ours.resolve("a.db"), parameters);
        Connection stock = stock(theirs.resolve("a.db"), parameters)) {
      for (String sql : statements) {
        assertThat(outcome(plinth, sql.replace("DIR", ours.toString())))
            .as(sql)
            .isEqualTo(outcome(stock, sql.replace("DIR", theirs.toString())));
      }
    }
    assertThat(filesIn(ours)).isEqualTo(filesIn(theirs));
    for (String name : filesIn(ours)) {
      if (name.endsWith(".db")) {
        assertThat(contentForStock(ours.resolve(name)))
            .startsWith("ok")
            .isEqualTo(contentForStock(theirs.resolve(name)));
        assertThat(Files.size(ours.resolve(name))).isEqualTo(Files.size(theirs.resolve(name)));
      }
    }
  }

  private void compare(String parameters, String script) throws Exception {
    compare(parameters, script.lines().toList());
  }

  private static List<String> contentForStock(Path file) throws SQLException {
    try (Connection stock = stock(file, "")) {
      List<String> content = new ArrayList<>(rows(stock, "pragma integrity_check"));
      for (String pragma : List.of("journal_mode", "page_size", "encoding", "auto_vacuum")) {
        content.addAll(rows(stock, "pragma " + pragma));
      }
      for (String table : rows(stock, "select name from sqlite_schema where type='table'")) {
        content.add(table + rows(stock, "select * from '" + table + "'").hashCode());
      }
      return content;
    }
  }

  @ParameterizedTest
  @CsvSource({
    "delete,4096,none,UTF-8,normal", "truncate,512,full,UTF-16le,normal",
    "persist,65536,incremental,UTF-8,normal", "memory,1024,full,UTF-16be,normal",
    "delete,2048,full,UTF-8,exclusive", "wal,4096,none,UTF-8,normal",
    "wal,512,full,UTF-16le,normal", "wal,65536,incremental,UTF-8,exclusive"
  })
  void seededWorkloadGivesTheSameRows(
      String journal, int pageSize, String vacuum, String encoding, String locking)
      throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    List<String> statements =
        new ArrayList<>(
            List.of(
                "pragma page_size=" + pageSize,
                "pragma encoding='" + encoding + "'",
                "pragma auto_vacuum=" + vacuum,
                "pragma locking_mode=" + locking,
                "pragma journal_mode=" + journal,
                "pragma cache_size=8",
                "pragma wal_autocheckpoint=150",
                "create table t(k integer primary key, v text, n)",
                "create index by_n on t(n)",
                "create temp table scratch(x)"));
    Random random = new Random(seed);
    for (int i = 0; i < (Boolean.getBoolean("plinth.soak") ? 20_000 : 400); i++) {
      statements.add(randomStatement(random));
    }
    statements.add("commit");
    compare("synchronous=normal", statements);
  }

  private static String randomStatement(Random random) {
    int key = random.nextInt(3000);
    int length = 1 << random.nextInt(13);
    return switch (random.nextInt(20)) {
      case 0, 1, 2, 3 ->
          "replace into t select %d+i*7, printf('%%.*c',%d,char(97+i%%26)), i*%d%%101 from %s"
              .formatted(key, length, key, upTo(1 + random.nextInt(120)));
      case 4 -> "insert into t select %d-i, 'clash', i from %s".formatted(key, upTo(200));
      case 5, 6 ->
          "update t set v=substr(v||k,1,%d), n=n+1 where k%%5=%d".formatted(length, key % 5);
      case 7 -> "delete from t where k between %d and %d".formatted(key, key + random.nextInt(900));
      case 8 -> random.nextBoolean() ? "begin" : "begin immediate";
      case 9, 10 -> "commit";
      case 11 -> "rollback";
      case 12 -> "savepoint s" + key % 3;
      case 13 -> "rollback to s" + key % 3;
      case 14 -> "release s" + key % 3;
      case 15 -> key % 4 == 0 ? "vacuum" : "pragma incremental_vacuum(5)";
      case 16 -> "insert into scratch select n from t where k<" + key % 100;
      default ->
          "select count(*), total(length(v)), total(n*k), (select total(x) from scratch) from t";
    };
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void vacuumChangesThePageSizeOnlyOutsideWalMode(String journal) throws Exception {
    compare(
        "journal_mode=" + journal,
        """
        create table t as select i, printf('%%.300c','x') v from %s
        pragma page_size=512
        vacuum
        pragma page_size
        insert into t values(0,0)
        pragma page_size=65536
        vacuum into 'DIR/copy.db'
        pragma page_size=65536
        vacuum main
        pragma page_size
        pragma page_size=1024
        pragma journal_mode=delete
        vacuum
        pragma page_size
        vacuum into 'DIR/copy.db'
        select count(*), sum(i) from t
        """
            .formatted(upTo(3000)));
  }

  @Test
  void storagePragmasAnswerAsStockDoes() throws Exception {
    compare(
        "",
        """
        pragma journal_mode
        pragma wal_checkpoint
        pragma journal_mode=nonsense
        pragma journal_mode = 'TRUNC'
        create table t(a)
        pragma main.journal_mode(persist)
        insert into t values(1)
        pragma journal_mode=off
        pragma journal_size_limit
        pragma journal_size_limit=-7
        pragma journal_size_limit=0x1000
        pragma synchronous
        pragma synchronous=extra
        pragma synchronous
        pragma busy_timeout=1234
        pragma busy_timeout
        pragma mmap_size
        pragma mmap_size=100000
        pragma locking_mode
        pragma locking_mode=EXCLUSIVE
        pragma main.locking_mode
        pragma locking_mode=normal
        pragma wal_autocheckpoint
        pragma wal_autocheckpoint=-1
        pragma no_such_pragma
        pragma nowhere.journal_mode
        begin
        pragma journal_mode=wal
        pragma synchronous=off
        commit
        /* ; */ PRAGMA "main".[Journal_Mode] = WAL; -- done
        select * from pragma_journal_mode
        pragma wal_checkpoint
        insert into t values(2)
        insert into t values(3)
        pragma wal_checkpoint(noop)
        pragma wal_checkpoint(full)
        pragma wal_checkpoint(restart)
        insert into t values(4)
        pragma wal_checkpoint=passive
        pragma wal_checkpoint(truncate)
        begin immediate
        pragma wal_checkpoint
        pragma journal_mode=delete
        insert into t values(5)
        pragma journal_mode=delete
        commit
        pragma temp.journal_mode
        pragma journal_mode=delete
        pragma wal_checkpoint(truncate)
        """);
  }

  @ParameterizedTest
  @CsvSource({"delete,delete", "persist,truncate", "wal,delete", "wal,wal", "memory,delete"})
  void attachedDatabasesCommitAndRollBackTogether(String first, String second) throws Exception {
    compare(
        "",
        """
        attach 'DIR/b.db' as b
        attach 'file:DIR/c.db?nolock=1' as c
        attach ':memory:' as m
        attach 'file:DIR/missing.db?mode=rw' as x
        pragma b.auto_vacuum=full
        pragma main.journal_mode=%s
        pragma b.journal_mode=%s
        pragma cache_size=5
        create table t(a)
        create table b.u(a)
        create table c.v(a)
        create table m.w(a)
        begin
        insert into t select printf('%%.500c','x') from %s
        insert into u select * from t
        insert into v select * from t
        insert into w select * from t
        commit
        begin
        delete from t
        delete from u
        rollback
        begin
        delete from u where rowid>10
        update t set a=rowid
        commit
        select (select sum(a) from t), (select count(*) from u), (select count(*) from v)
        detach c
        pragma journal_mode=wal
        pragma b.journal_mode
        pragma m.journal_mode
        select count(*) from t, u
        pragma wal_checkpoint(truncate)
        detach b
        """
            .formatted(first, second, upTo(400)));
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void fullTextSearchAndLargeUndoWork(String journal) throws Exception {
    compare(
        "journal_mode=" + journal,
        """
        create virtual table f using fts5(body)
        insert into f select 'word'||(i%%50)||' filler '||i from %s
        select count(*) from f where f match 'word7'
        create table big as select i, printf('%%.3000c','a') v from %1$s
        begin
        update big set v=printf('%%.3000c','b')
        savepoint s
        update big set v=printf('%%.3500c','c')
        rollback to s
        select count(*), min(v)=max(v), substr(min(v),1,1) from big
        rollback
        select count(*), min(v)=max(v), substr(min(v),1,1) from big
        savepoint s
        update big set v=printf('%%.3500c','c')
        rollback to s
        update big set v='d' where i%%2=0
        release s
        """
            .formatted(upTo(5000)));
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void pagesFreedInTheTransactionThatAddedThemCanBeCheckpointed(String journal) throws Exception {
    compare(
        "journal_mode=" + journal,
        """
        create table t(a)
        begin
        insert into t values(zeroblob(1000000))
        delete from t
        commit
        pragma wal_checkpoint(truncate)
        """);
  }

  @Test
  void rollbackCommitsLeaveTheSameBytesAsStock() throws Exception {
    compare(
        "",
        "create table t(a)\ninsert into t select i from "
            + upTo(999)
            + "\ndelete from t where a>5");
    assertThat(ours.resolve("a.db")).hasSameBinaryContentAs(theirs.resolve("a.db"));
  }
}
