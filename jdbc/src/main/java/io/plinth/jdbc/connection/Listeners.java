package io.plinth.jdbc.connection;

import java.sql.SQLException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteCommitListener;
import org.sqlite.SQLiteUpdateListener;

/**
 * Carries what a listener throws to the statement's caller. sqlite-jdbc leaves it pending in the
 * JVM until the engine returns, and the next upcall would discard it.
 */
final class Listeners {
  private final Map<SQLiteUpdateListener, SQLiteUpdateListener> updates = new HashMap<>();
  private final Map<SQLiteCommitListener, SQLiteCommitListener> commits = new HashMap<>();
  private @Nullable Throwable thrown;

  /** Returns what stands in for a listener in the engine. */
  SQLiteUpdateListener guarded(SQLiteUpdateListener listener) {
    return updates.computeIfAbsent(
        listener,
        _ ->
            (type, database, table, row) -> {
              try {
                listener.onUpdate(type, database, table, row);
              } catch (RuntimeException | Error e) {
                keep(e);
              }
            });
  }

  SQLiteCommitListener guarded(SQLiteCommitListener listener) {
    return commits.computeIfAbsent(
        listener,
        _ ->
            new SQLiteCommitListener() {
              @Override
              public void onCommit() {
                try {
                  listener.onCommit();
                } catch (RuntimeException | Error e) {
                  keep(e);
                }
              }

              @Override
              public void onRollback() {
                try {
                  listener.onRollback();
                } catch (RuntimeException | Error e) {
                  keep(e);
                }
              }
            });
  }

  /** Forgets a listener, and returns what stood in for it. */
  SQLiteUpdateListener remove(SQLiteUpdateListener listener) {
    return Objects.requireNonNullElse(updates.remove(listener), listener);
  }

  SQLiteCommitListener remove(SQLiteCommitListener listener) {
    return Objects.requireNonNullElse(commits.remove(listener), listener);
  }

  private void keep(Throwable failure) {
    thrown = thrown == null ? failure : thrown;
  }

  /** Adds what a listener has thrown to the error of a statement that failed anyway. */
  void addTo(SQLException error) {
    if (thrown != null) {
      error.addSuppressed(thrown);
      thrown = null;
    }
  }

  /** Throws, once, what a listener has thrown. */
  void rethrow() {
    Throwable failure = thrown;
    thrown = null;
    if (failure instanceof RuntimeException e) {
      throw e;
    }
    if (failure instanceof Error e) {
      throw e;
    }
  }
}
