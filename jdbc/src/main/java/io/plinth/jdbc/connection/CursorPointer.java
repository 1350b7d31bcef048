package io.plinth.jdbc.connection;

import io.plinth.jdbc.file.PlinthVfs;
import java.sql.SQLException;
import org.sqlite.SQLiteException;
import org.sqlite.core.SafeStmtPtr;

/**
 * A statement's handle while it has a result set. sqlite-jdbc's result sets cannot be replaced, but
 * they step through this, so their errors can be explained here.
 */
final class CursorPointer extends AliasPointer {
  private final PlinthConnection connection;

  /** Whether a step has failed. Resetting then gives the same error again. */
  private boolean reported;

  private CursorPointer(PlinthConnection connection, SafeStmtPtr real) throws SQLException {
    super(connection.engine(), real);
    this.connection = connection;
  }

  static SafeStmtPtr over(PlinthConnection connection, SafeStmtPtr pointer) throws SQLException {
    return new CursorPointer(
        connection, pointer instanceof CursorPointer earlier ? earlier.real : pointer);
  }

  @Override
  public <E extends Throwable> int safeRunInt(SafePtrIntFunction<E> function)
      throws SQLException, E {
    return ColumnReads.include(function) ? super.safeRunInt(function) : move(function);
  }

  /** Runs a function that may step or reset the statement. */
  private <E extends Throwable> int move(SafePtrIntFunction<E> function) throws SQLException, E {
    PlinthVfs.requireStackToStep();
    int result = step(function);
    // Other numbers come this way too, and may equal any error code.
    if (Errors.mayEndTransaction(result) && connection.lastErrorIs(result)) {
      String caller = resultSetMethod();
      if (caller.equals("next") || (caller.equals("close") && !reported)) {
        reported = true;
        connection.runner().throwFromCursor(result);
      }
    }
    connection.runner().afterCursor();
    return result;
  }

  /**
   * A function of the application's may run SQL, which takes the connection's monitor. That has to
   * come before the engine's, for another thread may hold the first and wait for the second.
   */
  private <E extends Throwable> int step(SafePtrIntFunction<E> function) throws SQLException, E {
    if (!connection.isExposed()) {
      return super.safeRunInt(function);
    }
    synchronized (connection.runner().outerMonitor()) {
      return super.safeRunInt(function);
    }
  }

  private static String resultSetMethod() {
    return StackWalker.getInstance()
        .walk(frames -> frames.skip(3).findFirst())
        .filter(caller -> caller.getClassName().endsWith("ResultSet"))
        .map(StackWalker.StackFrame::getMethodName)
        .orElse("");
  }

  /** sqlite-jdbc's own way of closing a statement. */
  interface Close {
    void run() throws SQLException;
  }

  /** Closes a statement, which may reach storage. It commits one whose rows nobody asked for. */
  static void closeStatement(PlinthConnection connection, Close close) throws SQLException {
    PlinthVfs.requireStackToStep();
    try {
      close.run();
    } catch (SQLiteException e) {
      throw closeAfter(e, close);
    }
    connection.runner().afterCursor();
  }

  /**
   * Finishes closing a statement whose result set reported a failed commit as it was closed, which
   * sqlite-jdbc does not expect. Returns that failure.
   */
  private static SQLException closeAfter(SQLException failure, Close close) {
    try {
      close.run();
    } catch (SQLException again) {
      failure.addSuppressed(again);
    }
    return failure;
  }

  @Override
  public int close() throws SQLException {
    int result = real.close();
    connection.runner().afterCursor();
    return result;
  }
}
