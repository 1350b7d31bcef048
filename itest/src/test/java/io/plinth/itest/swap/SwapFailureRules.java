package io.plinth.itest.swap;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.StorageException;
import io.plinth.itest.Sql;
import io.plinth.itest.swap.Host.Jar;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What happens when a replacement is late or broken, or a transaction will not end. */
abstract class SwapFailureRules extends SwapFixture {
  private Host impatient;

  @BeforeAll
  void startImpatientHost() throws Exception {
    impatient = host(Map.of("plinth.swap.grace", "50", "plinth.swap.drain", "300"));
  }

  @AfterAll
  void stopImpatientHost() {
    impatient.close();
  }

  @ParameterizedTest
  @CsvSource({
    "vfs-unix, journal=wal, vfs module \"unix\"",
    "vfs-windows, vfs=async&base=windows, vfs module \"windows\"",
    "vfs-unix, vfs=windows&lock=exclusive, lock module \"exclusive\"",
    "journal-rollback, journal=rollback, journal module \"rollback\"",
    "journal-wal, journal=wal, journal module \"wal\""
  })
  void afterTheGracePeriodStatementsNameTheModuleAndWorkOnceItIsBack(
      String module, String parameters, String name) throws Exception {
    try (Connection connection = open(impatient, parameters);
        PreparedStatement insert = connection.prepareStatement("insert into t values(2)")) {
      run(connection, "insert into t values(1)");
      impatient.jar(module).stop();
      try {
        assertThatThrownBy(insert::execute)
            .isInstanceOf(SQLException.class)
            .hasMessageContainingAll(name, file.toString(), "not replaced within 50 ms");
        assertThatThrownBy(() -> values(connection)).hasMessageContaining(name);
      } finally {
        impatient.jar(module).start();
      }
      insert.execute();
      assertThat(values(connection)).isEqualTo("1,2");
    }
    assertStockFinds(file, "1,2");
  }

  @ParameterizedTest
  @CsvSource({"rollback, commit", "wal, commit", "rollback, insert into t values(9)"})
  void aTransactionThatOutlastsTheDrainLimitIsRolledBackAndToldSo(String journal, String next)
      throws Exception {
    try (Connection connection = open(impatient, "cache_size=5&journal=" + journal)) {
      run(connection, "insert into t values(1)");
      run(connection, "begin; insert into t select zeroblob(3000) from " + Sql.upTo(100));
      impatient.jar("vfs-unix").stop();
      impatient.jar("vfs-unix").start();

      assertThatThrownBy(() -> run(connection, next))
          .isInstanceOf(SQLException.class)
          .hasMessageContainingAll("rolled back", "drain limit of 300 ms", file.toString());
      run(connection, "begin; insert into t values(2); commit");
    }
    assertStockFinds(file, "1,2");
  }

  @Test
  void nothingOfARevokedTransactionIsCommittedThroughJdbc() throws Exception {
    try (Connection connection = open(impatient, "journal=wal")) {
      connection.setAutoCommit(false);
      run(connection, "insert into t values(1)");
      impatient.jar("journal-wal").update(Host.file("journal-wal"));

      assertThatThrownBy(connection::commit).hasMessageContaining("rolled back");
    }
    assertStockFinds(file, "null");
  }

  @Test
  void whatFollowsARevokedHalfOfATransactionCannotBeCommitted() throws Exception {
    try (Connection connection = open(impatient, "journal=wal")) {
      connection.setAutoCommit(false);
      run(connection, "insert into t values(1)");
      impatient.jar("journal-wal").update(Host.file("journal-wal"));

      assertThatThrownBy(() -> connection.isValid(1)).hasMessageContaining("drain limit");
      run(connection, "insert into t values(2)");
      assertThatThrownBy(connection::commit).hasMessageContaining("an earlier error rolled it");
      run(connection, "insert into t values(3)");
      connection.commit();
    }
    assertStockFinds(file, "3");
  }

  @Test
  void aForgottenResultSetDoesNotHoldUpAStopAndDoesNotEndEarlyInSilence() throws Exception {
    try (Connection connection = open(impatient, "journal=wal&cache_size=5");
        Statement statement = connection.createStatement()) {
      run(connection, "insert into t select zeroblob(3000) from " + Sql.upTo(100));
      ResultSet rows = statement.executeQuery("select a from t");
      assertThat(rows.next()).isTrue();
      impatient.jar("journal-wal").stop();
      impatient.jar("journal-wal").start();

      assertThatThrownBy(() -> Sql.rows(rows, false)).hasMessageContaining("drain limit");
      rows.close();
      assertThat(one(connection, "select count(*) from t")).isEqualTo("100");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"journal=rollback", "journal=wal", "base=async&async_halt=now"})
  void aReplacementThatFailsToStartLosesNothing(String parameters) throws Exception {
    try (Jar stamp = impatient.install(Build.ONE.jar());
        Connection connection = open(impatient, "vfs=stamp&" + parameters)) {
      run(connection, "insert into t values(1)");
      stamp.stop();
      stamp.update(Build.CANNOT_START.jar());
      try {
        stamp.start();
      } catch (StorageException e) {
        // A framework only logs this.
        assertThat(e).hasMessageContaining("this build cannot start");
      }
      assertThatThrownBy(() -> run(connection, "insert into t values(9)"))
          .hasMessageContaining("vfs module \"stamp\"");
      assertStockFinds(file, "1");

      stamp.stop();
      stamp.update(Build.TWO.jar());
      stamp.start();
      run(connection, "insert into t values(2)");
    }
    assertStockFinds(file, "1,2");
  }

  @Test
  void aReplacementThatStartsButCannotMountSaysWhyAndLosesNothing() throws Exception {
    try (Jar _ = host.install(Build.ONE.jar());
        Connection connection = open(host, "vfs=stamp&journal=wal")) {
      run(connection, "insert into t values(1)");
      try (Jar _ = host.install(Build.CANNOT_MOUNT.jar())) {
        assertThatThrownBy(() -> run(connection, "insert into t values(9)"))
            .isInstanceOf(SQLException.class)
            .hasMessageContaining("this build lacks a class");
      }
      run(connection, "insert into t values(2)");
    }
    assertStockFinds(file, "1,2");
  }
}
