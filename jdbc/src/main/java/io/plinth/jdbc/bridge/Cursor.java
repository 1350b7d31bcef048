package io.plinth.jdbc.bridge;

import java.sql.SQLException;
import org.sqlite.core.SafeStmtPtr;

/**
 * A statement's handle while it has a result set. sqlite-jdbc's result sets cannot be replaced, but
 * they step through this, so their errors can be explained here.
 */
final class Cursor extends SafeStmtPtr {
  private final PlinthConnection connection;
  private final SafeStmtPtr real;

  /** Whether a step has failed. Resetting then gives the same error again. */
  private boolean reported;

  private Cursor(PlinthConnection connection, SafeStmtPtr real) {
    super(connection.getDatabase(), 0);
    this.connection = connection;
    this.real = real;
  }

  static SafeStmtPtr over(PlinthConnection connection, SafeStmtPtr pointer) {
    return new Cursor(connection, pointer instanceof Cursor earlier ? earlier.real : pointer);
  }

  @Override
  public <E extends Throwable> int safeRunInt(SafePtrIntFunction<E> function)
      throws SQLException, E {
    int result = real.safeRunInt(function);
    // Column values come this way too, and may equal any error code.
    if (Errors.concernsStorage(result) && connection.lastErrorIs(result)) {
      String caller = resultSetMethod();
      if (caller.equals("next") || (caller.equals("close") && !reported)) {
        reported = true;
        connection.throwExplained(result);
      }
    }
    return result;
  }

  private static String resultSetMethod() {
    return StackWalker.getInstance()
        .walk(frames -> frames.skip(2).findFirst())
        .filter(caller -> caller.getClassName().endsWith("ResultSet"))
        .map(StackWalker.StackFrame::getMethodName)
        .orElse("");
  }

  /**
   * Finishes closing a statement whose result set reported a failed commit as it was closed, which
   * sqlite-jdbc does not expect. Returns that failure.
   */
  static SQLException closeAfter(SQLException failure, PlinthConnection.Action close) {
    try {
      close.run();
    } catch (SQLException again) {
      failure.addSuppressed(again);
    }
    return failure;
  }

  @Override
  public <E extends Throwable> long safeRunLong(SafePtrLongFunction<E> function)
      throws SQLException, E {
    return real.safeRunLong(function);
  }

  @Override
  public <E extends Throwable> double safeRunDouble(SafePtrDoubleFunction<E> function)
      throws SQLException, E {
    return real.safeRunDouble(function);
  }

  @Override
  public <T, E extends Throwable> T safeRun(SafePtrFunction<T, E> function) throws SQLException, E {
    return real.safeRun(function);
  }

  @Override
  public <E extends Throwable> void safeRunConsume(SafePtrConsumer<E> function)
      throws SQLException, E {
    real.safeRunConsume(function);
  }

  @Override
  public boolean isClosed() {
    return real.isClosed();
  }

  @Override
  public int close() throws SQLException {
    return real.close();
  }
}
