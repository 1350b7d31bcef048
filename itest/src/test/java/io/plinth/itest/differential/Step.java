package io.plinth.itest.differential;

/** One thing that one connection does. Any step may follow any other, so any can be left out. */
record Step(int connection, Kind kind, String sql) {
  enum Kind {
    SQL,
    /** Runs through a prepared statement that the connection keeps. */
    PREPARED,
    /** BEGIN, COMMIT or ROLLBACK as SQL. */
    BOUNDARY,
    OPEN_CURSOR,
    NEXT_ROW,
    CLOSE_CURSOR,
    JDBC_BEGIN,
    JDBC_COMMIT,
    JDBC_ROLLBACK,
    /** Commits, and turns auto-commit on. */
    JDBC_END,
    /** Runs a statement and commits, while the disk has no room for it. */
    ON_FULL_DISK,
    /** Runs after the other connections have closed. */
    ALONE,
    CLOSE
  }

  @Override
  public String toString() {
    return "c" + connection + " " + kind + " " + sql;
  }
}
