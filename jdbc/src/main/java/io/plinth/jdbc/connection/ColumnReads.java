package io.plinth.jdbc.connection;

import java.sql.SQLException;
import org.sqlite.core.SafeStmtPtr;
import org.sqlite.core.SafeStmtPtr.SafePtrIntFunction;
import org.sqlite.jdbc4.JDBC4ResultSet;
import org.sqlite.jdbc4.JDBC4Statement;

/**
 * Knows the two functions with which a result set reads a column's {@code int} and its type. They
 * come through the same method of a handle as a step does, but cannot reach storage.
 *
 * <p>Their classes have no names. So they are found by asking a result set for a value, on a
 * statement that has no connection and only notes what it is given.
 */
final class ColumnReads {
  private static final int NULL_TYPE = 5;

  private static final Class<?> OF_INT = usedBy(true);
  private static final Class<?> OF_TYPE = usedBy(false);

  private ColumnReads() {}

  /** Finds the functions now, while there is sure to be stack for that. */
  static void find() {}

  static boolean include(SafePtrIntFunction<?> function) {
    return function.getClass() == OF_INT || function.getClass() == OF_TYPE;
  }

  private static Class<?> usedBy(boolean getInt) {
    try {
      Recorder recorder = new Recorder();
      JDBC4Statement statement = new JDBC4Statement(null);
      statement.pointer = recorder;
      JDBC4ResultSet row = new JDBC4ResultSet(statement);
      row.colsMeta = new String[] {"any"};
      var _ = getInt ? row.getInt(1) : row.getObject(1);
      return recorder.last;
    } catch (SQLException | RuntimeException | LinkageError otherVersion) {
      return Void.class; // Every function is then treated as a step, which is only slower.
    }
  }

  private static final class Recorder extends SafeStmtPtr {
    Class<?> last = Void.class;

    Recorder() {
      super(null, 0);
    }

    @Override
    public <E extends Throwable> int safeRunInt(SafePtrIntFunction<E> function) {
      last = function.getClass();
      return NULL_TYPE;
    }
  }
}
