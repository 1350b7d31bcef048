package io.plinth.jdbc.osgi;

import io.plinth.jdbc.PlinthDataSource;
import io.plinth.jdbc.PlinthDriver;
import io.plinth.jdbc.connection.Connector;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Secrets;
import java.sql.Driver;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.sql.ConnectionPoolDataSource;
import javax.sql.DataSource;
import javax.sql.XADataSource;
import org.jspecify.annotations.Nullable;
import org.osgi.service.jdbc.DataSourceFactory;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteConnection;
import org.sqlite.SQLiteDataSource;
import org.sqlite.javax.SQLiteConnectionPoolDataSource;

/** The standard factory. As its specification asks, it refuses a property that it cannot apply. */
final class DataSources implements DataSourceFactory {
  /** Labels, and the user of a database that has no users. */
  private static final Set<String> WITHOUT_EFFECT =
      Set.of(JDBC_DATASOURCE_NAME, JDBC_DESCRIPTION, JDBC_USER);

  private static final Set<String> SETTINGS =
      Stream.of(SQLiteConfig.Pragma.values())
          .map(SQLiteConfig.Pragma::getPragmaName)
          .collect(Collectors.toUnmodifiableSet());

  @Override
  public DataSource createDataSource(@Nullable Properties properties) throws SQLException {
    return configure(new PlinthDataSource(), properties);
  }

  @Override
  public ConnectionPoolDataSource createConnectionPoolDataSource(@Nullable Properties properties)
      throws SQLException {
    return configure(new PoolDataSource(), properties);
  }

  @Override
  public XADataSource createXADataSource(@Nullable Properties properties) throws SQLException {
    throw new SQLFeatureNotSupportedException(
        "Plinth has no XA data source: SQLite cannot keep a prepared transaction through a crash");
  }

  @Override
  public Driver createDriver(@Nullable Properties properties) throws SQLException {
    Set<String> names = flatten(properties).keySet();
    if (!names.isEmpty()) {
      throw new SQLException("the Plinth driver has no properties. Pass " + names + " to connect.");
    }
    return new PlinthDriver();
  }

  private static <S extends SQLiteDataSource> S configure(S source, @Nullable Properties properties)
      throws SQLException {
    Map<String, String> given = flatten(properties);
    given.keySet().removeAll(WITHOUT_EFFECT);
    String password = given.remove(JDBC_PASSWORD);
    String name = given.remove(JDBC_DATABASE_NAME);
    source.setUrl(url(given.remove(JDBC_URL), name));
    if (name != null) {
      source.setDatabaseName(name);
    }
    Properties settings = new Properties();
    if (password != null) {
      settings.setProperty(Connector.DATA_SOURCE_PASSWORD, password);
    }
    for (Map.Entry<String, String> setting : given.entrySet()) {
      if (!SETTINGS.contains(setting.getKey())) {
        throw new SQLException(
            "a Plinth data source has no property \"%s\". It takes url or databaseName, and"
                    .formatted(setting.getKey())
                + " sqlite-jdbc's settings. Parameters such as vfs and journal go in the url.");
      }
      settings.setProperty(setting.getKey(), setting.getValue());
    }
    try {
      source.setConfig(new SQLiteConfig(settings));
    } catch (IllegalArgumentException e) {
      throw new SQLException("one of " + given + " has a bad value. " + e.getMessage(), e);
    }
    return source;
  }

  /** With neither, the URL is the bare prefix, which the caller may replace through the setter. */
  private static String url(@Nullable String url, @Nullable String name) throws SQLException {
    if (url == null) {
      return PlinthDriver.PREFIX + (name == null ? "" : DatabaseUri.of(name, Map.of()));
    }
    if (!Connector.accepts(url)) {
      throw new SQLException(
          "url=" + Secrets.withoutParameters(url) + " does not start with " + PlinthDriver.PREFIX);
    }
    if (name != null) {
      throw new SQLException(
          "give url="
              + Secrets.withoutParameters(url)
              + " or databaseName="
              + name
              + ", but not both");
    }
    return url;
  }

  /** Includes defaults, and values that are not strings, as Configuration Admin supplies them. */
  private static Map<String, String> flatten(@Nullable Properties properties) {
    Map<String, String> all = new TreeMap<>();
    if (properties != null) {
      properties.stringPropertyNames().forEach(key -> all.put(key, properties.getProperty(key)));
      properties.forEach((key, value) -> all.put(key.toString(), value.toString()));
    }
    return all;
  }

  /** sqlite-jdbc's pooled connections, around Plinth's physical ones. */
  private static final class PoolDataSource extends SQLiteConnectionPoolDataSource {
    @Override
    public String getUrl() {
      return Connector.hideSecrets(null, super.getUrl());
    }

    @Override
    public SQLiteConnection getConnection(@Nullable String user, @Nullable String password)
        throws SQLException {
      return Connector.connect(null, super.getUrl(), Connector.chosenIn(getConfig(), password));
    }
  }
}
