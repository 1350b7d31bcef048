package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.run;
import static io.plinth.itest.dropin.Trial.sameAsStock;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A prepared statement remembers its columns' names, and nobody may notice. */
class ColumnNamesIT {
  @TempDir Path folder;

  /** Finding a column by its name goes by the remembered names, which the metadata's do not. */
  private static List<String> columns(ResultSet rows) throws SQLException {
    List<String> found = new ArrayList<>();
    try (rows) {
      for (int i = 1; i <= rows.getMetaData().getColumnCount(); i++) {
        String name = rows.getMetaData().getColumnName(i);
        found.add(name + " at " + rows.findColumn(name));
      }
    }
    return found;
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "alter table t add column c",
        "alter table t drop column a",
        "alter table t rename column a to z",
        "drop table t; create table t(b, a)",
        "create temp table t(x)",
        "pragma short_column_names=off; pragma full_column_names=on",
        "begin; alter table t add column c"
      })
  void theNamesFollowAChange(String change) throws Exception {
    for (boolean elsewhere : List.of(false, true)) {
      sameAsStock(
          folder,
          t -> {
            Connection c = t.open("a.db");
            Connection changer = elsewhere ? t.open("a.db") : c;
            run(c, "create table t(a, b)");
            try (PreparedStatement used = c.prepareStatement("select * from t");
                PreparedStatement unused = c.prepareStatement("select * from t")) {
              t.attempt(() -> columns(used.executeQuery()));
              run(changer, change);
              for (int i = 0; i < 3; i++) {
                t.attempt(() -> columns(used.executeQuery()));
                t.attempt(() -> unused.execute() ? columns(unused.getResultSet()) : "no result");
                t.note(Sql.outcome(changer, "rollback"));
              }
            }
          });
    }
  }

  /** Stock closes a statement at such an error. Plinth compiles it again. */
  @Test
  void theNamesAreNewAfterAnError() throws Exception {
    try (Connection c = Sql.plinth(folder.resolve("a.db"), "")) {
      run(c, "create table t(a, b)");
      try (PreparedStatement query = c.prepareStatement("select * from t")) {
        assertThat(columns(query.executeQuery())).containsExactly("a at 1", "b at 2");
        run(c, "drop table t");
        assertThatThrownBy(query::executeQuery).hasMessageContaining("no such table");
        run(c, "create table t(z)");
        assertThat(columns(query.executeQuery())).containsExactly("z at 1");
      }
    }
  }
}
