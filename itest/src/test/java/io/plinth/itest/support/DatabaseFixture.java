package io.plinth.itest.support;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** Gives each driver files of its own, closes what a test opened, and ends a test that hangs. */
@ExtendWith(StackDump.class)
@Timeout(value = 10, unit = TimeUnit.MINUTES, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
public abstract class DatabaseFixture {
  public static final boolean SOAK = Boolean.getBoolean("plinth.soak");

  /** A wait that no loaded machine uses up. */
  protected static final String PATIENT = "&busy_timeout=600000";

  protected static final String IMPATIENT = "&busy_timeout=0";

  @TempDir protected Path folder;

  private final List<AutoCloseable> opened = new CopyOnWriteArrayList<>();

  /** What one driver does in a scenario. */
  protected interface Observation<T> {
    T on(Driver driver) throws Exception;
  }

  protected Path file(Driver driver, String name) {
    return folder.resolve(driver + "-" + name);
  }

  /** The URL of the driver's main database. Each parameter starts with an ampersand. */
  protected String url(Driver driver, String journal, String parameters) {
    return driver.url("file:" + file(driver, "a.db") + "?journal_mode=" + journal + parameters);
  }

  protected Connection open(Driver driver, String journal, String parameters) throws SQLException {
    return closeLater(DriverManager.getConnection(url(driver, journal, parameters)));
  }

  /** Opens another of the driver's files, in whatever journal mode it has. */
  protected Connection openFile(Driver driver, String name) throws SQLException {
    return closeLater(driver.connect("file:" + file(driver, name) + "?busy_timeout=0"));
  }

  protected <T extends AutoCloseable> T closeLater(T resource) {
    opened.add(resource);
    return resource;
  }

  protected static void assertSameAsStock(Observation<List<String>> observation) throws Exception {
    List<String> stock = observation.on(Driver.STOCK);
    assertThat(observation.on(Driver.PLINTH)).containsExactlyElementsOf(stock);
  }

  /** Fails if anyone holds a lock or a read mark on the database of an impatient connection. */
  public static void assertUnlocked(Connection outsider) throws SQLException {
    // A reader of a log is in a checkpoint's way only once the log has something new.
    run(outsider, "begin exclusive; pragma user_version=1; commit");
    assertThat(one(outsider, "pragma wal_checkpoint(truncate)"))
        .as("a checkpoint")
        .startsWith("0|");
  }

  @AfterEach
  @Timeout(value = 3, unit = TimeUnit.MINUTES, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  protected void closeAll() throws Exception {
    for (AutoCloseable resource : opened.reversed()) {
      resource.close();
    }
  }
}
