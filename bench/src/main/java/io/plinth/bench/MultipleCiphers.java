package io.plinth.bench;

import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.SQLException;
import java.util.Properties;
import org.jspecify.annotations.Nullable;

/**
 * The driver {@code io.github.willena:sqlite-jdbc}, which stands in for stock where a database is
 * encrypted. Its classes have the same names as sqlite-jdbc's, so it gets a loader of its own.
 */
final class MultipleCiphers {
  private static @Nullable Driver driver;

  private MultipleCiphers() {}

  static Connection connect(String url) throws SQLException {
    return driver().connect(url, new Properties());
  }

  private static synchronized Driver driver() throws SQLException {
    if (driver == null) {
      Path jar = Path.of(System.getProperty("bench.out", "target"), "peer", "sqlite-jdbc.jar");
      try {
        ClassLoader loader =
            new URLClassLoader(
                new URL[] {jar.toUri().toURL()}, ClassLoader.getPlatformClassLoader());
        driver =
            loader
                .loadClass("org.sqlite.JDBC")
                .asSubclass(Driver.class)
                .getConstructor()
                .newInstance();
      } catch (IOException | ReflectiveOperationException e) {
        throw new SQLException("cannot load " + jar + ", which bench/run fetches", e);
      }
    }
    return driver;
  }
}
