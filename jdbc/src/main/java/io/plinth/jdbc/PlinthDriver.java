package io.plinth.jdbc;

import io.plinth.jdbc.connection.Connector;
import java.security.CodeSource;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.DriverManager;
import java.sql.DriverPropertyInfo;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.util.Properties;
import org.jspecify.annotations.Nullable;

/** The driver for {@code jdbc:plinth:} URLs. It registers itself with {@link DriverManager}. */
// This class and PlinthDataSource are compiled for Java 8. DriverManager stops looking for drivers
// at the first that it cannot load. On an old Java they must touch no other class of Plinth's.
public final class PlinthDriver implements Driver {
  /** What every URL of this driver starts with. */
  public static final String PREFIX = Connector.PREFIX;

  private static final int JAVA_NEEDED = 25;
  private static final int JAVA =
      Integer.parseInt(System.getProperty("java.specification.version").replace("1.", ""));

  static {
    try {
      if (JAVA >= JAVA_NEEDED) {
        Connector.register(new PlinthDriver());
      } else {
        DriverManager.registerDriver(new PlinthDriver());
      }
      registerStockOfFatJar();
    } catch (SQLException e) {
      throw new IllegalStateException("cannot register the Plinth driver", e);
    }
  }

  /** In a fat jar, this driver's service file may have displaced sqlite-jdbc's. */
  private static void registerStockOfFatJar() {
    try {
      Class<?> stock = Class.forName("org.sqlite.JDBC", false, PlinthDriver.class.getClassLoader());
      if (origin(stock).equals(origin(PlinthDriver.class))) {
        Class.forName(stock.getName());
      }
    } catch (ClassNotFoundException absent) {
      // Connecting will report it. Failing here would hide the other drivers.
    }
  }

  private static String origin(Class<?> type) {
    CodeSource source = type.getProtectionDomain().getCodeSource();
    return source == null ? type.getName() : String.valueOf(source.getLocation());
  }

  static void requireJava() throws SQLException {
    if (JAVA < JAVA_NEEDED) {
      throw new SQLException(
          String.format(
              "Plinth needs Java %s or later, and this is Java %s, in %s. Use a newer Java, or a"
                  + " jdbc:sqlite: URL, which opens the same files.",
              JAVA_NEEDED, JAVA, System.getProperty("java.home")));
    }
  }

  /** Creates a driver on the framework's runtime in OSGi, and on the shared one elsewhere. */
  public PlinthDriver() {}

  @Override
  public boolean acceptsURL(@Nullable String url) {
    return JAVA >= JAVA_NEEDED
        ? Connector.accepts(url)
        : url != null && url.trim().regionMatches(true, 0, PREFIX, 0, PREFIX.length());
  }

  @Override
  public @Nullable Connection connect(String url, @Nullable Properties properties)
      throws SQLException {
    if (!acceptsURL(url)) {
      return null;
    }
    requireJava();
    return Connector.connect(null, url, properties == null ? new Properties() : properties);
  }

  @Override
  public DriverPropertyInfo[] getPropertyInfo(String url, @Nullable Properties properties)
      throws SQLException {
    return new org.sqlite.JDBC().getPropertyInfo(url, properties);
  }

  @Override
  public int getMajorVersion() {
    return 0;
  }

  @Override
  public int getMinorVersion() {
    return 1;
  }

  @Override
  public boolean jdbcCompliant() {
    return false;
  }

  @Override
  public java.util.logging.Logger getParentLogger() throws SQLFeatureNotSupportedException {
    throw new SQLFeatureNotSupportedException("Plinth logs through SLF4J");
  }
}
