package io.plinth.jdbc.connection;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import org.junit.jupiter.api.Test;
import org.sqlite.core.CoreStatement;
import org.sqlite.jdbc4.JDBC4Connection;

class ColumnReadsTest {
  @Test
  void tellsReadingAColumnFromSteppingAndResetting() throws Exception {
    List<Boolean> included = new ArrayList<>();
    try (Connection connection = new JDBC4Connection(":memory:", ":memory:", new Properties());
        Statement statement = connection.createStatement()) {
      ResultSet rows = statement.executeQuery("values (7), (8)");
      assertThat(rows.next()).isTrue(); // The first row needs no step.
      CoreStatement core = (CoreStatement) statement;
      core.pointer =
          new AliasPointer(core.getDatabase(), core.pointer) {
            @Override
            public <E extends Throwable> int safeRunInt(SafePtrIntFunction<E> function)
                throws SQLException, E {
              included.add(ColumnReads.include(function));
              return super.safeRunInt(function);
            }

            @Override
            public int close() throws SQLException {
              return real.close();
            }
          };

      assertThat(rows.getInt(1)).isEqualTo(7);
      assertThat(rows.wasNull()).isFalse();
      assertThat(included).containsExactly(true, true);

      included.clear();
      assertThat(rows.next()).isTrue();
      rows.close();
      assertThat(included).containsExactly(false, false);
    }
  }
}
