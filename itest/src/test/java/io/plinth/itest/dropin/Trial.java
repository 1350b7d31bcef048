package io.plinth.itest.dropin;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.concurrent.Callable;
import org.sqlite.SQLiteException;

/** One driver's run of a scenario, in a folder of its own, with notes on all that it showed. */
final class Trial {
  interface Scenario {
    void run(Trial trial) throws Exception;
  }

  private final String prefix;
  private final Path folder;
  private final List<String> notes = new ArrayList<>();
  private final List<Connection> connections = new ArrayList<>();

  private Trial(String prefix, Path folder) {
    this.prefix = prefix;
    this.folder = folder;
  }

  /** Requires the same notes from Plinth as from stock sqlite-jdbc, and returns them. */
  static List<String> sameAsStock(Path parent, Scenario scenario) throws Exception {
    List<String> stock = notes("sqlite", parent, scenario);
    assertThat(stock).isNotEmpty();
    assertThat(notes("plinth", parent, scenario)).containsExactlyElementsOf(stock);
    return stock;
  }

  static List<String> notes(String driver, Path parent, Scenario scenario) throws Exception {
    Trial trial = new Trial("jdbc:" + driver + ":", Files.createTempDirectory(parent, driver));
    try {
      scenario.run(trial);
    } finally {
      for (Connection connection : trial.connections) {
        connection.close();
      }
    }
    return trial.notes;
  }

  Path file(String name) {
    return folder.resolve(name);
  }

  String url(String name) {
    return prefix + name;
  }

  /** Opens a name as it would stand after the driver's prefix. */
  Connection connect(String name, Properties properties) throws SQLException {
    connections.add(DriverManager.getConnection(url(name), properties));
    return connections.getLast();
  }

  Connection connect(String name) throws SQLException {
    return connect(name, new Properties());
  }

  /** Opens a file in the folder; parameters may follow its name. */
  Connection open(String name) throws SQLException {
    return connect("file:" + folder + "/" + name);
  }

  void note(Object value) {
    notes.add(String.valueOf(value));
  }

  /** Notes what a call returns, or how it fails. */
  void attempt(Callable<?> call) throws Exception {
    try {
      note(call.call());
    } catch (SQLiteException e) {
      note(e.getResultCode().name());
    } catch (SQLException e) {
      note(e);
    }
  }

  void sql(Connection connection, String... statements) throws SQLException {
    for (String sql : statements) {
      note(sql.replace(folder.toString(), "") + " -> " + Sql.outcome(connection, sql));
    }
  }
}
