package io.plinth.itest.osgi;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import io.plinth.itest.swap.Build;
import io.plinth.itest.swap.Host.Jar;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import javax.sql.PooledConnection;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.osgi.framework.Constants;
import org.osgi.framework.FrameworkUtil;
import org.osgi.framework.ServiceReference;
import org.osgi.framework.ServiceRegistration;

/** The services that applications and operators use, in Felix under Pax Exam. */
@Timeout(180)
class ServicesIT {
  private static Container container;

  @TempDir Path folder;

  @BeforeAll
  static void start() throws Exception {
    container = Launcher.paxExam(Map.of());
  }

  @AfterAll
  static void stop() {
    container.close();
  }

  private static Properties properties(Map<String, ?> values) {
    Properties properties = new Properties();
    properties.putAll(values);
    return properties;
  }

  @Test
  void theFactoryCarriesTheStandardProperties() throws Exception {
    ServiceReference<?> factory =
        container.references("(objectClass=org.osgi.service.jdbc.DataSourceFactory)").getFirst();

    assertThat(FrameworkUtil.asMap(factory.getProperties()))
        .containsEntry("osgi.jdbc.driver.class", "io.plinth.jdbc.PlinthDriver")
        .containsEntry("osgi.jdbc.driver.name", "plinth")
        .containsEntry("osgi.jdbc.driver.version", factory.getBundle().getVersion().toString())
        .containsEntry(
            "osgi.jdbc.datasourcefactory.capability",
            new String[] {"driver", "datasource", "connectionpooldatasource"});
  }

  @Test
  void aDatabaseNameIsAFileNameAndSettingsApply() throws Exception {
    Path file = folder.resolve("100% a?b#c.db");
    Properties given = new Properties(properties(Map.of("foreign_keys", "true")));
    given.putAll(Map.of("databaseName", file.toString(), "busy_timeout", 1234, "user", "sa"));
    given.putAll(Map.of("journal_mode", "wal", "description", "notes", "password", ""));

    try (Connection connection = container.factory().createDataSource(given).getConnection()) {
      run(connection, "create table t(a)");
      assertThat(one(connection, "pragma busy_timeout")).isEqualTo("1234");
      assertThat(one(connection, "pragma foreign_keys")).isEqualTo("1");
      assertThat(container.databases()).contains(file.toString(), "journal=wal");
    }
    assertThat(Sql.filesIn(folder)).containsExactly("100% a?b#c.db");
  }

  @ParameterizedTest
  @CsvSource({
    "serverName, db.example, no property \"serverName\"",
    "maxPoolSize, 5, no property \"maxPoolSize\"",
    "vfs, async, go in the url",
    "url, jdbc:sqlite:a.db, does not start with jdbc:plinth:",
    "url, jdbc:plinth:a.db, not both",
    "busy_timeout, soon, bad value"
  })
  void aPropertyThatCannotApplyIsRefused(String key, String value, String reason) {
    Properties given = properties(Map.of("databaseName", "b.db", key, value));

    assertThatThrownBy(() -> container.factory().createDataSource(given))
        .isInstanceOf(SQLException.class)
        .hasMessageContaining(reason);
  }

  @Test
  void aPooledConnectionOutlivesItsHandlesAndUndoesWhatTheyLeave() throws Exception {
    PooledConnection pooled =
        container
            .factory()
            .createConnectionPoolDataSource(
                properties(Map.of("url", "jdbc:plinth:" + folder + "/a.db?vfs=async")))
            .getPooledConnection();
    try (Connection handle = pooled.getConnection()) {
      run(handle, "create table t(a)");
      handle.setAutoCommit(false);
      run(handle, "insert into t values(1)");
    }
    assertThat(container.databases()).contains("vfs=async");
    assertThat(one(pooled.getConnection(), "select count(*) from t")).isEqualTo("0");
    pooled.close();
    assertThat(container.databases()).isEqualTo("[]");
  }

  @Test
  void theDriverIsMadeByTheFactoryAndIsAServiceToo() throws Exception {
    for (Driver driver :
        List.of(
            container.factory().createDriver(null),
            container.service(Driver.class.getName(), Driver.class))) {
      try (Connection _ = driver.connect("jdbc:plinth:" + folder + "/a.db", new Properties())) {
        assertThat(container.databases()).contains(folder + "/a.db");
      }
    }
    assertThatThrownBy(() -> container.factory().createDriver(properties(Map.of("url", "a"))))
        .hasMessageContaining("Pass [url] to connect");
  }

  @Test
  void thereIsNoXaDataSource() {
    assertThatThrownBy(() -> container.factory().createXADataSource(null))
        .isInstanceOf(SQLFeatureNotSupportedException.class);
  }

  @Test
  void raisingAServicesRankingMakesItTakeOver() throws Exception {
    try (Jar one = container.install(Build.ONE.jar());
        Jar _ = container.install(Build.TWO.jar());
        Connection connection = container.connect(folder.resolve("a.db"), "vfs=stamp")) {
      Class<?> type = one.loader().loadClass("org.example.stamp.Stamp");
      ServiceRegistration<?> service =
          FrameworkUtil.getBundle(type)
              .getBundleContext()
              .registerService("io.plinth.api.Vfs", type.getConstructor().newInstance(), null);
      assertThat(one(connection, "pragma stamp")).isEqualTo("two");

      service.setProperties(FrameworkUtil.asDictionary(Map.of(Constants.SERVICE_RANKING, 9)));
      assertThat(one(connection, "pragma stamp")).isEqualTo("one");

      service.unregister();
      assertThat(one(connection, "pragma stamp")).isEqualTo("two");
    }
  }

  /** Part of Gogo's {@code CommandProcessor}. */
  public interface Shell {
    AutoCloseable createSession(InputStream in, OutputStream out, OutputStream err);
  }

  private static String gogo(String command) throws Exception {
    Shell shell =
        container.service("org.apache.felix.service.command.CommandProcessor", Shell.class);
    OutputStream nowhere = OutputStream.nullOutputStream();
    try (AutoCloseable session =
        shell.createSession(InputStream.nullInputStream(), nowhere, nowhere)) {
      return session
          .getClass()
          .getMethod("execute", CharSequence.class)
          .invoke(session, command)
          .toString();
    }
  }

  @Test
  void gogoListsTheModulesAndTheOpenDatabases() throws Exception {
    try (Jar _ = container.install(Launcher.EXTRAS.resolve("org.apache.felix.gogo.runtime.jar"))) {
      assertThat(gogo("plinth:modules"))
          .hasLineCount(15)
          .containsPattern("journal +wal +rank=0 +io.plinth.journal.wal.WalJournal");
      assertThat(gogo("plinth:databases")).isEqualTo("no database is open");

      try (Connection connection = container.connect(folder.resolve("a.db"), "vfs=async")) {
        run(connection, "create table t(a)");
        assertThat(gogo("plinth:databases"))
            .isEqualTo(
                folder + "/a.db  vfs=async base=unix journal=rollback  connections=1 swaps=0");
      }
    }
  }
}
