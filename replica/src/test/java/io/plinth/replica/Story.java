package io.plinth.replica;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** A fixed series of commits. A database that has made some can be checked against stock SQLite. */
final class Story {
  private Story() {}

  /** Makes the next commits, and returns the number of the last. */
  static int advance(Connection db, int commits) throws SQLException {
    int step = 0;
    for (int i = 0; i < commits; i++) {
      run(db, "begin immediate");
      step = reached(db) + 1;
      run(db, step(step) + "; commit");
    }
    return step;
  }

  private static String step(int n) {
    String row = "printf('%%.*c', %d, char(%d))".formatted(n * 997 % 6000 + 1, 'a' + n % 26);
    return (n == 1 ? "create table t(id integer primary key, v);" : "")
        + "insert into t values(%d, %s); update t set v = %2$s where id = %d;"
            .formatted(n, row, n / 2)
        + (n % 7 == 0 ? "delete from t where id between %d and %d;".formatted(n - 5, n - 2) : "");
  }

  static int reached(Connection db) throws SQLException {
    boolean begun = one(db, "select count(*) from sqlite_schema where name = 't'").equals("1");
    return begun ? Integer.parseInt(one(db, "select max(id) from t")) : 0;
  }

  /** Checks that a database is whole and equals some commit, and returns that one's number. */
  static int verify(Connection db) throws SQLException {
    int reached = reached(db);
    assertThat(one(db, "pragma integrity_check")).isEqualTo("ok");
    try (Connection model = DriverManager.getConnection("jdbc:sqlite::memory:")) {
      advance(model, reached);
      String all =
          reached == 0
              ? "select count(*) from sqlite_schema"
              : "select group_concat(id || ':' || length(v) || substr(v, -1)) from t";
      assertThat(one(db, all)).as("the rows of commit %d", reached).isEqualTo(one(model, all));
    }
    return reached;
  }

  static void run(Connection db, String script) throws SQLException {
    try (Statement statement = db.createStatement()) {
      statement.executeUpdate(script);
    }
  }

  static String one(Connection db, String query) throws SQLException {
    try (Statement statement = db.createStatement();
        ResultSet rows = statement.executeQuery(query)) {
      assertThat(rows.next()).isTrue();
      return rows.getString(1);
    }
  }

  static long sync(Connection db) throws SQLException {
    return Long.parseLong(one(db, "pragma replica_sync"));
  }
}
