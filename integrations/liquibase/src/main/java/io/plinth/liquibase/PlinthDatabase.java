package io.plinth.liquibase;

import liquibase.database.DatabaseConnection;
import liquibase.database.core.SQLiteDatabase;
import org.jspecify.annotations.Nullable;

/** Names the driver for a {@code jdbc:plinth:} URL. Liquibase finds this class; do not call it. */
public final class PlinthDatabase extends SQLiteDatabase {
  private static final String PREFIX = "jdbc:plinth:";

  /** For {@link java.util.ServiceLoader}. */
  public PlinthDatabase() {}

  /** Liquibase asks only one database of each name for a driver. */
  @Override
  public String getShortName() {
    return "plinth";
  }

  @Override
  public @Nullable String getDefaultDriver(String url) {
    boolean ours = url.regionMatches(true, 0, PREFIX, 0, PREFIX.length());
    return ours ? "io.plinth.jdbc.PlinthDriver" : null;
  }

  /** Once connected, Liquibase's own SQLite takes over, so that {@code dbms="sqlite"} applies. */
  @Override
  public boolean isCorrectDatabaseImplementation(DatabaseConnection connection) {
    return false;
  }
}
