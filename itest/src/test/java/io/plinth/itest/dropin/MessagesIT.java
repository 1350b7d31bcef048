package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.sqlite.SQLiteConnection;

/** An error names what is really at fault, and nothing goes wrong without one. */
class MessagesIT extends DatabaseFixture {
  private Connection withRows(String name) throws SQLException {
    Connection c = openFile(Driver.PLINTH, name);
    run(c, "create table t(a); create table u(a); insert into t values(1), (zeroblob(90000))");
    return c;
  }

  private static String message(Connection c, String sql) {
    return failure(() -> run(c, sql)).getMessage();
  }

  @Test
  void aBackupOrRestoreNamesItsOtherFile() throws Exception {
    Connection c = withRows("a.db");
    Path nowhere = folder.resolve("nowhere");
    assertThat(message(c, "backup to '" + nowhere.resolve("b.db") + "'"))
        .endsWith("The folder " + nowhere + " does not exist.");
    assertThat(message(c, "restore from '" + nowhere + "'"))
        .endsWith("There is no file " + nowhere + ".");
  }

  @Test
  void aRestoreThatCannotLockTheDatabaseFails() throws Exception {
    withRows("b.db").close();
    Connection c = openFile(Driver.PLINTH, "a.db");
    run(openFile(Driver.PLINTH, "a.db"), "create table mine(a); begin immediate");
    assertThat(message(c, "restore from '" + file(Driver.PLINTH, "b.db") + "'"))
        .contains("SQLITE_BUSY", file(Driver.PLINTH, "a.db").toString());
  }

  @Test
  void aTruncatedFileIsNamedEvenWhenItIsAttached() throws Exception {
    withRows("b.db").close();
    Connection c = withRows("a.db");
    Path cut = file(Driver.PLINTH, "b.db");
    run(c, "attach '" + cut + "' as b");
    Connection other = openFile(Driver.PLINTH, "b.db");
    run(other, "insert into u values(1)");
    byte[] whole = Files.readAllBytes(cut);
    Files.write(cut, Arrays.copyOf(whole, whole.length - 8192));
    assertThat(message(c, "select * from b.t"))
        .contains("SQLITE_CORRUPT", cut + " is truncated: it is 8192 bytes shorter")
        .doesNotContain("a.db");
  }

  @Test
  void aReadOnlyAttachmentIsNamedAndTheMainFileIsNot() throws Exception {
    withRows("b.db").close();
    Connection c = withRows("a.db");
    run(c, "attach 'file:" + file(Driver.PLINTH, "b.db") + "?mode=ro' as b");
    assertThat(message(c, "delete from b.t"))
        .endsWith("Open for reading only: " + file(Driver.PLINTH, "b.db") + ".");
  }

  @Test
  void aLimitOnPagesIsNotBlamedOnTheDisk() throws Exception {
    Connection c = withRows("a.db");
    one(c, "pragma max_page_count=1");
    assertThat(message(c, "insert into t values(zeroblob(90000))"))
        .contains("SQLITE_FULL", "max_page_count", "temporary files");
  }

  @Test
  void aTableLockedByTheCallersOwnResultSetSaysSo() throws Exception {
    Connection c = withRows("a.db");
    try (Statement statement = c.createStatement();
        ResultSet _ = statement.executeQuery("select * from t")) {
      assertThat(message(c, "drop table u")).contains("SQLITE_LOCKED", "Close its ResultSet");
    }
  }

  @Test
  void onlyAMemoryDatabaseThatWasNeverFilledIsExplained() throws Exception {
    Connection c = closeLater(Driver.PLINTH.connect(":memory:"));
    assertThat(message(c, "select * from t")).contains("each connection to :memory:");
    run(c, "create table u(a)");
    assertThat(message(c, "select * from t")).endsWith("(no such table: t)");
  }

  @Test
  @DisabledOnOs(OS.WINDOWS) // A file's name cannot have a question mark there.
  void aDatabaseThatStockNamedAfterItsParametersIsFound() throws Exception {
    String name = folder.resolve("app.db") + "?timeout=5000&busy_timeout=1&colour=red";
    try (Connection stock = Driver.STOCK.connect(name)) {
      run(stock, "create table t as select 7");
    }
    assertThat(one(closeLater(Driver.PLINTH.connect(name)), "select * from t")).isEqualTo("7");
    assertThat(folder.resolve("app.db")).doesNotExist();
  }

  @ParameterizedTest
  @EnumSource
  void whatAListenerThrowsReachesTheCaller(Driver driver) throws Exception {
    Connection c = open(driver, "wal", "");
    run(c, "create table t(a)");
    IllegalStateException thrown = new IllegalStateException("from the listener");
    c.unwrap(SQLiteConnection.class)
        .addUpdateListener(
            (_, _, _, _) -> {
              throw thrown;
            });
    assertThatThrownBy(() -> run(c, "insert into t values(1)")).isSameAs(thrown);
    assertThat(one(c, "select count(*) from t")).isEqualTo("1");
  }
}
