package io.plinth.jdbc;

import io.plinth.jdbc.connection.Connector;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.DriverPropertyInfo;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.util.Properties;
import org.jspecify.annotations.Nullable;

/**
 * The driver for {@code jdbc:plinth:} URLs. It registers itself with {@link
 * java.sql.DriverManager}.
 */
public final class PlinthDriver implements Driver {
  /** What every URL of this driver starts with. */
  public static final String PREFIX = Connector.PREFIX;

  static {
    Connector.register(new PlinthDriver());
  }

  /** Creates a driver on the framework's runtime in OSGi, and on the shared one elsewhere. */
  public PlinthDriver() {}

  @Override
  public boolean acceptsURL(@Nullable String url) {
    return Connector.accepts(url);
  }

  @Override
  public @Nullable Connection connect(String url, @Nullable Properties properties)
      throws SQLException {
    return acceptsURL(url)
        ? Connector.connect(null, url, properties == null ? new Properties() : properties)
        : null;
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
