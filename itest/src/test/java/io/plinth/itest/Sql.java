package io.plinth.itest;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import org.sqlite.SQLiteException;

/** Short ways to run SQL in a test. */
public final class Sql {
  private Sql() {}

  public static Connection plinth(Path file, String parameters) throws SQLException {
    return DriverManager.getConnection("jdbc:plinth:" + file + "?" + parameters);
  }

  public static Connection stock(Path file, String parameters) throws SQLException {
    return DriverManager.getConnection("jdbc:sqlite:file:" + file + "?" + parameters);
  }

  public static void run(Connection connection, String script) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.executeUpdate(script);
    }
  }

  /** Returns the rows, as {@code a|b}. */
  public static List<String> rows(Connection connection, String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      return statement.execute(sql) ? rows(statement.getResultSet(), false) : List.of();
    }
  }

  public static String one(Connection connection, String sql) throws SQLException {
    return String.join("\n", rows(connection, sql));
  }

  public static List<String> rows(ResultSet results, boolean described) throws SQLException {
    List<String> rows = new ArrayList<>();
    while (results.next()) {
      List<String> cells = new ArrayList<>();
      for (int i = 1; i <= results.getMetaData().getColumnCount(); i++) {
        Object value = results.getObject(i);
        String text = value instanceof byte[] blob ? HexFormat.of().formatHex(blob) : "" + value;
        String type = value == null ? "" : value.getClass().getSimpleName();
        cells.add(
            described ? results.getMetaData().getColumnName(i) + ":" + type + "=" + text : text);
      }
      rows.add(String.join("|", cells));
    }
    return rows;
  }

  /** Everything a program could see of a statement: named and typed values, or the result code. */
  public static String outcome(Connection connection, String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      return statement.execute(sql) ? rows(statement.getResultSet(), true).toString() : "done";
    } catch (SQLiteException e) {
      return e.getResultCode().name();
    }
  }

  public static SQLiteException failure(
      org.assertj.core.api.ThrowableAssert.ThrowingCallable call) {
    SQLiteException error = catchThrowableOfType(SQLiteException.class, call);
    assertThat((Throwable) error).as("an SQLiteException").isNotNull();
    return error;
  }

  public static List<String> filesIn(Path folder) throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files.map(file -> file.getFileName().toString()).sorted().toList();
    }
  }

  /** A subquery with a column {@code i} from 1 to a count. */
  public static String upTo(int count) {
    return "(with recursive n(i) as (select 1 union all select i+1 from n where i<%d) select i from n)"
        .formatted(count);
  }
}
