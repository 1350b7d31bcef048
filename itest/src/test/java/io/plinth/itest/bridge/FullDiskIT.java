package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.FileSizeLimit;
import io.plinth.itest.support.OnBothDrivers;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.sqlite.SQLiteException;

/** Both drivers on real files that cannot grow, in a child JVM. */
@EnabledOnOs(OS.LINUX)
class FullDiskIT {
  private static final int LIMIT = 1 << 20;
  private static final List<String> JOURNALS = List.of("delete", "wal");
  private static final List<String> STAGINGS = List.of("memory", "temp", "file");

  private static List<String> lines;

  @BeforeAll
  static void runBothDrivers(@TempDir Path folder) throws Exception {
    Jvm jvm = Jvm.run(folder, List.of(Jvm.NATIVE_ACCESS), FullDiskIT.class.getName());
    assertThat(jvm.status()).as(jvm.output()).isZero();
    lines = jvm.output().lines().toList();
  }

  @OnBothDrivers
  void rowsThatCannotBeMovedStayWhereTheyWere(Driver driver, String journal) {
    for (String staging : STAGINGS) {
      assertThat(reported(driver, journal, staging)).as(staging).isEqualTo("[no space, 50|0]");
    }
  }

  @OnBothDrivers
  void aConnectionWithACursorOpenGoesOnAfterAnInsertFails(Driver driver, String journal) {
    assertThat(reported(driver, journal, "cursor")).isEqualTo("[no space, 3, , 4, 2]");
  }

  private static String reported(Driver driver, String journal, String scenario) {
    String name = name(driver, journal, scenario) + " ";
    return lines.stream()
        .filter(line -> line.startsWith(name))
        .findFirst()
        .orElseThrow()
        .substring(name.length());
  }

  private static String name(Driver driver, String journal, String scenario) {
    return driver + "-" + journal + "-" + scenario;
  }

  static void main(String[] args) throws SQLException {
    for (Driver driver : Driver.values()) {
      for (String journal : JOURNALS) {
        for (String staging : STAGINGS) {
          String name = name(driver, journal, staging);
          System.out.println(name + " " + move(driver, name, journal, staging));
        }
        String name = name(driver, journal, "cursor");
        System.out.println(name + " " + insertBesideCursor(driver, name, journal));
      }
    }
  }

  private static List<String> move(Driver driver, String name, String journal, String staging)
      throws SQLException {
    try (Connection c = driver.connect(staging.equals("memory") ? ":memory:" : name + "-main")) {
      run(c, "attach '" + name + "' as disk; pragma disk.journal_mode=" + journal);
      run(c, "create table disk.filler as select zeroblob(900000); create table disk.archive(b)");
      run(c, "create " + (staging.equals("temp") ? "temp" : "") + " table staging(b)");
      run(c, "insert into staging select randomblob(10000) from " + upTo(50));
      try (var _ = new FileSizeLimit(LIMIT)) {
        run(c, "begin; insert into archive select * from staging; delete from staging");
        String commit = attempt(c, "commit");
        attempt(c, "rollback");
        return List.of(
            commit, attempt(c, "select (select count(*) from staging), count(*) from archive"));
      }
    }
  }

  private static List<String> insertBesideCursor(Driver driver, String name, String journal)
      throws SQLException {
    try (Connection c = driver.connect("file:" + name + "?journal_mode=" + journal);
        Statement reading = c.createStatement()) {
      run(c, "create table t(b); insert into t values(zeroblob(900000)), (1), (2)");
      ResultSet cursor = reading.executeQuery("select rowid from t");
      cursor.next();
      try (var _ = new FileSizeLimit(LIMIT)) {
        return List.of(
            attempt(c, "insert into t values(zeroblob(500000))"),
            attempt(c, "select count(*) from t"),
            attempt(c, "insert into t values(3)"),
            attempt(c, "select count(*) from t"),
            attempt(() -> cursor.next() ? cursor.getString(1) : "no row"));
      }
    }
  }

  private interface Query {
    String answer() throws SQLException;
  }

  private static String attempt(Connection c, String sql) throws SQLException {
    return attempt(() -> one(c, sql));
  }

  private static String attempt(Query query) throws SQLException {
    try {
      return query.answer();
    } catch (SQLiteException e) {
      String code = e.getResultCode().name();
      return FileSizeLimit.struck(code) ? "no space" : code;
    }
  }
}
