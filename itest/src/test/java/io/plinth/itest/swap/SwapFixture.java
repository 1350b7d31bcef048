package io.plinth.itest.swap;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.provider.Arguments;

/** One host for a class's tests, each of which leaves its modules running. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Timeout(180)
abstract class SwapFixture {
  Host host;
  Path folder;
  Path file;

  /** Starts a host with these properties for its runtime. */
  protected abstract Host host(Map<String, String> properties) throws Exception;

  /** Every kind of provider: a module, and the parameters of a stack that it is part of. */
  static Stream<Arguments> stacks() {
    return Stream.of(
        Arguments.of("vfs-unix", "journal=rollback"),
        Arguments.of("vfs-unix", "journal=wal"),
        Arguments.of("vfs-windows", "vfs=windows&journal=wal"),
        Arguments.of("vfs-nolock", "vfs=nolock"),
        Arguments.of("asyncio", "vfs=async"),
        Arguments.of("vfs-windows", "vfs=async&base=windows"),
        Arguments.of("vfs-unix", "vfs=async&journal=wal"),
        Arguments.of("vfs-unix", "vfs=windows&lock=dotfile"),
        Arguments.of("vfs-nolock", "lock=none"),
        Arguments.of("codec-checksum", "codec=checksum&journal=wal"),
        Arguments.of("journal-rollback", "journal=rollback"),
        Arguments.of("journal-wal", "journal=wal"));
  }

  @BeforeAll
  void startHost() throws Exception {
    host = host(Map.of("plinth.swap.grace", "60000", "plinth.swap.drain", "60000"));
  }

  @AfterAll
  void stopHost() {
    host.close();
  }

  @BeforeEach
  void chooseFile(@TempDir Path temporary) {
    folder = temporary;
    file = folder.resolve("a.db");
  }

  /** Connects, and makes sure of a table {@code t}. */
  Connection open(Host on, String parameters) throws Exception {
    Connection connection = on.connect(file, "busy_timeout=60000&" + parameters);
    run(connection, "create table if not exists t(a)");
    return connection;
  }

  static String values(Connection connection) throws SQLException {
    return one(connection, "select group_concat(a) from t");
  }

  static void assertStockFinds(Path database, String values) throws SQLException {
    try (Connection stock = Sql.stock(database, "")) {
      assertThat(one(stock, "pragma integrity_check")).isEqualTo("ok");
      assertThat(values(stock)).isEqualTo(values);
    }
  }
}
