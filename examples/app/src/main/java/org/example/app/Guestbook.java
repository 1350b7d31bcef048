package org.example.app;

import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Objects;
import java.util.Properties;
import java.util.function.ToIntFunction;
import org.osgi.framework.BundleContext;
import org.osgi.service.component.annotations.Activate;
import org.osgi.service.component.annotations.Component;
import org.osgi.service.component.annotations.Deactivate;
import org.osgi.service.component.annotations.Reference;
import org.osgi.service.jdbc.DataSourceFactory;

/**
 * Keeps names in the database that the framework property {@code guestbook.file} names. It uses
 * standard interfaces only, and holds one connection and one statement for as long as it is active.
 */
@Component(service = ToIntFunction.class)
public final class Guestbook implements ToIntFunction<String> {
  /** The bundles may start in any order, so this waits for the modules that the URL needs. */
  private static final String PLINTH =
      "(&(osgi.jdbc.driver.name=plinth)(plinth.vfs=trace)(plinth.vfs=unix)(plinth.vfs=windows)"
          + "(plinth.journal=rollback)(plinth.journal=wal))";

  private final Connection connection;
  private final PreparedStatement insert;

  /** Opens the database. */
  @Activate
  public Guestbook(BundleContext context, @Reference(target = PLINTH) DataSourceFactory factory)
      throws SQLException {
    String file = Objects.requireNonNullElse(context.getProperty("guestbook.file"), "guests.db");
    Properties properties = new Properties();
    properties.setProperty(
        DataSourceFactory.JDBC_URL, "jdbc:plinth:" + file + "?vfs=trace&journal=wal");
    connection = factory.createDataSource(properties).getConnection();
    try (Statement statement = connection.createStatement()) {
      statement.execute("create table if not exists guest(id integer primary key, name text)");
      insert = connection.prepareStatement("insert into guest(name) values(?)");
    } catch (SQLException e) {
      connection.close();
      throw e;
    }
  }

  /** Adds a guest, and returns their number. */
  @Override
  public synchronized int applyAsInt(String name) {
    try {
      insert.setString(1, name);
      insert.executeUpdate();
      try (ResultSet key = insert.getGeneratedKeys()) {
        key.next();
        return key.getInt(1);
      }
    } catch (SQLException e) {
      throw new IllegalStateException("cannot add " + name, e);
    }
  }

  @Deactivate
  void close() throws SQLException {
    connection.close();
  }
}
