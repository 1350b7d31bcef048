package io.plinth.cli.script;

import io.plinth.cli.Failure;
import io.plinth.cli.text.Utf8;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.sql.Connection;
import java.sql.SQLException;

/**
 * Runs a statement of a dump that is not valid UTF-8. JDBC takes SQL only as a string, which would
 * change those bytes, so this calls the method beneath it. The distribution fixes the version of
 * sqlite-jdbc, whose classes are in a bundle that the command cannot link to.
 */
public final class RawStatement {
  private RawStatement() {}

  public static void execute(Connection connection, String sql) throws SQLException, Failure {
    try {
      Class<?> stock =
          connection.getClass().getClassLoader().loadClass("org.sqlite.SQLiteConnection");
      Object engine = stock.getMethod("getDatabase").invoke(connection.unwrap(stock));
      Method exec = engine.getClass().getDeclaredMethod("_exec_utf8", byte[].class);
      exec.setAccessible(true);
      exec.invoke(engine, (Object) Utf8.encode(sql));
    } catch (ReflectiveOperationException e) {
      if (e instanceof InvocationTargetException && e.getCause() instanceof SQLException failure) {
        throw failure;
      }
      throw new Failure("this sqlite-jdbc cannot run SQL that is not valid UTF-8: " + e, e);
    }
  }
}
