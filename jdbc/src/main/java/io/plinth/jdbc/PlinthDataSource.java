package io.plinth.jdbc;

import io.plinth.jdbc.connection.Connector;
import io.plinth.runtime.Plinth;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteConnection;
import org.sqlite.SQLiteDataSource;

/** A data source for {@code jdbc:plinth:} URLs, with all the setters of sqlite-jdbc's own. */
public final class PlinthDataSource extends SQLiteDataSource {
  private final @Nullable Plinth runtime;

  /** Creates a data source on the framework's runtime in OSGi, and on the shared one elsewhere. */
  public PlinthDataSource() {
    this.runtime = null;
    setUrl(PlinthDriver.PREFIX);
  }

  /** As {@link #PlinthDataSource()}, with sqlite-jdbc's settings. */
  public PlinthDataSource(SQLiteConfig config) {
    this();
    setConfig(config);
  }

  /** Creates a data source on a runtime of the caller's. */
  public PlinthDataSource(Plinth runtime) {
    this.runtime = runtime;
    setUrl(PlinthDriver.PREFIX);
  }

  /** Returns the URL, with {@code ***} in place of a key or password. */
  @Override
  public String getUrl() {
    return Connector.hideSecrets(runtime, super.getUrl());
  }

  /** Opens a connection. The user is ignored, and so is the password unless a codec is named. */
  @Override
  public SQLiteConnection getConnection(@Nullable String user, @Nullable String password)
      throws SQLException {
    // This also registers the driver, whose deregistration tells Plinth that the application ends.
    PlinthDriver.requireJava();
    return Connector.connect(runtime, super.getUrl(), Connector.chosenIn(getConfig(), password));
  }
}
