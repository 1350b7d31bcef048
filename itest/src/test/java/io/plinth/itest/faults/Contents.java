package io.plinth.itest.faults;

import io.plinth.itest.Sql;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** What the main and the attached database hold. Immutable. A row's body follows from the rest. */
record Contents(Map<Integer, Row> main, Map<Integer, Row> aux) {
  static final Contents EMPTY = new Contents(Map.of(), Map.of());

  /** The row that stands for the table itself. */
  static final int TABLE = 0;

  record Row(int version, int size) {
    /** Noise, so that any sector from another row or version shows. */
    byte[] body(int id) {
      byte[] body = new byte[size];
      new SplittableRandom((long) id << 32 ^ version).nextBytes(body);
      return body;
    }
  }

  Contents with(String schema, Consumer<Map<Integer, Row>> change) {
    boolean isMain = schema.equals("main");
    Map<Integer, Row> rows = new TreeMap<>(isMain ? main : aux);
    change.accept(rows);
    return isMain ? new Contents(rows, aux) : new Contents(main, rows);
  }

  /** Reads one database, and fails unless its structure and every byte of its rows are right. */
  static Map<Integer, Row> read(Connection connection, String schema) throws SQLException {
    String integrity = Sql.one(connection, "pragma " + schema + ".integrity_check(3)");
    if (!integrity.equals("ok")) {
      throw new Violation(schema + " is damaged: " + integrity);
    }
    Map<Integer, Row> rows = new TreeMap<>();
    if (Sql.rows(connection, "select 1 from " + schema + ".sqlite_schema").isEmpty()) {
      return rows;
    }
    rows.put(TABLE, new Row(0, 0));
    try (Statement statement = connection.createStatement();
        ResultSet found = statement.executeQuery("select * from " + schema + ".t")) {
      while (found.next()) {
        int id = found.getInt(1);
        byte[] body = Objects.requireNonNullElse(found.getBytes(3), new byte[0]);
        Row row = new Row(found.getInt(2), body.length);
        if (!Arrays.equals(body, row.body(id))) {
          throw new Violation("row " + id + " of " + schema + " holds bytes that nobody wrote");
        }
        rows.put(id, row);
      }
    }
    return rows;
  }

  @Override
  public String toString() {
    return describe(main) + (aux.isEmpty() ? "" : "+" + describe(aux));
  }

  private static String describe(Map<Integer, Row> rows) {
    return rows.values().stream()
        .collect(Collectors.groupingBy(Row::version, TreeMap::new, Collectors.counting()))
        .toString();
  }
}
