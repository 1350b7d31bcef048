package io.plinth.flyway;

import java.sql.Connection;
import org.flywaydb.core.internal.database.sqlite.SQLiteDatabaseType;

/** Names the driver for a {@code jdbc:plinth:} URL. Flyway finds this class; do not call it. */
public final class PlinthDatabaseType extends SQLiteDatabaseType {
  private static final String PREFIX = "jdbc:plinth:";

  /** For {@link java.util.ServiceLoader}. */
  public PlinthDatabaseType() {}

  @Override
  public boolean handlesJDBCUrl(String url) {
    return url.regionMatches(true, 0, PREFIX, 0, PREFIX.length());
  }

  @Override
  public String getDriverClass(String url, ClassLoader loader) {
    return "io.plinth.jdbc.PlinthDriver";
  }

  /** Once connected, the database is SQLite, and Flyway's own type for that takes over. */
  @Override
  public boolean handlesDatabaseProductNameAndVersion(
      String product, String version, Connection connection) {
    return false;
  }
}
