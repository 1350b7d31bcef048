package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;

import io.plinth.itest.support.Background;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CyclicBarrier;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteException;

/** The commonest transaction: it reads a number, and stores the next. */
final class Counter {
  static final String CREATE =
      "create table counter(id integer primary key, n); insert into counter values(1, 0)";
  static final String READ = "select n from counter";

  /** One transaction of one thread. It throws if it is refused. */
  interface Increment {
    void by(int thread) throws Exception;
  }

  private Counter() {}

  static void increment(Connection c) throws SQLException {
    increment(c, () -> {});
  }

  /** Makes the calls that a default {@code @Transactional} method makes. */
  static void increment(Connection c, Runnable between) throws SQLException {
    c.setAutoCommit(false);
    try {
      int next = Integer.parseInt(one(c, READ)) + 1;
      between.run();
      run(c, "update counter set n = " + next);
      c.commit();
    } catch (SQLException e) {
      c.rollback();
      throw e;
    } finally {
      c.setAutoCommit(true);
    }
  }

  /** Starts threads together, runs each one's transactions, and returns why any were refused. */
  static List<String> contend(int threads, boolean virtual, int each, Increment increment)
      throws Exception {
    List<String> refusals = new CopyOnWriteArrayList<>();
    CyclicBarrier start = new CyclicBarrier(threads);
    List<Background<?>> workers = new ArrayList<>();
    for (int i = 0; i < threads; i++) {
      int thread = i;
      workers.add(
          Background.start(
              Background.threads(virtual),
              () -> {
                start.await();
                for (int n = 0; n < each; n++) {
                  try {
                    increment.by(thread);
                  } catch (Exception e) {
                    refusals.add(busyMessage(e));
                  }
                  Thread.sleep((thread + n) % 3);
                }
                return true;
              }));
    }
    for (Background<?> worker : workers) {
      worker.get();
    }
    return refusals;
  }

  private static String busyMessage(Exception error) throws Exception {
    for (Throwable cause = error; cause != null; cause = cause.getCause()) {
      if (cause instanceof SQLiteException e
          && e.getErrorCode() == SQLiteErrorCode.SQLITE_BUSY.code) {
        return e.getMessage();
      }
    }
    throw error;
  }
}
