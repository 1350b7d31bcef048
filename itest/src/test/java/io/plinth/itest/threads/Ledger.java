package io.plinth.itest.threads;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.rows;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;

/** A table of entries with a running count beside it, and the entries that were acknowledged. */
final class Ledger {
  private final Path file;
  private final String parameters;
  private final Set<String> acknowledged = ConcurrentHashMap.newKeySet();

  Ledger(Path file, String parameters) throws SQLException {
    this.file = file;
    this.parameters = "busy_timeout=60000&" + parameters;
    try (Connection connection = connect("")) {
      run(
          connection,
          """
          create table entry(id integer primary key, pad);
          create table tally(n); insert into tally values(0);
          create trigger counted after insert on entry begin update tally set n = n + 1; end;
          """);
    }
  }

  Connection connect(String more) throws SQLException {
    return Sql.plinth(file, parameters + "&" + more);
  }

  static String insert(long id) {
    return "insert into entry values(" + id + ", randomblob(300))";
  }

  void acknowledge(long id) {
    acknowledged.add(Long.toString(id));
  }

  /** Fails unless a reader sees whole transactions. */
  static void checkSnapshot(Connection connection) throws SQLException {
    assertThat(one(connection, "select n - (select count(*) from entry) from tally"))
        .isEqualTo("0");
  }

  /** Has stock SQLite check that the file holds just the acknowledged entries. Returns how many. */
  int audit() throws SQLException {
    try (Connection stock = Sql.stock(file, "busy_timeout=0")) {
      run(stock, "begin exclusive"); // No lock was left behind.
      assertThat(one(stock, "pragma integrity_check")).isEqualTo("ok");
      assertThat(new TreeSet<>(rows(stock, "select id from entry")))
          .isEqualTo(new TreeSet<>(acknowledged));
      checkSnapshot(stock);
    }
    return acknowledged.size();
  }
}
