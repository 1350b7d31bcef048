package io.plinth.itest.stock;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.sqlite.SQLiteException;

/**
 * What a {@link Peer} can be told. A request and its answer are each one line of tab-separated
 * words. This runs with neither Plinth nor the test libraries on the class path.
 */
final class Commands {
  private final Map<String, Connection> connections = new HashMap<>();
  private final BankWorkers workers = new BankWorkers();

  public static void main(String[] args) throws IOException {
    Commands commands = new Commands();
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    PrintWriter out = new PrintWriter(System.out, true, UTF_8);
    for (String line; (line = in.readLine()) != null; ) {
      out.println(commands.answer(line.split("\t", -1)));
    }
    System.exit(0);
  }

  /** Returns a result; or a failure's code, a tab, and its message. */
  String answer(String... words) {
    try {
      return obey(words);
    } catch (SQLiteException e) {
      return e.getResultCode().name() + "\t" + e.getMessage().replace('\n', ' ');
    } catch (Throwable e) {
      return "THROWN\t" + e.toString().replace('\n', ' ');
    }
  }

  private String obey(String[] words) throws Throwable {
    switch (words[0]) {
      case "open" -> connections.put(words[1], DriverManager.getConnection(words[2]));
      case "close" -> connections.remove(words[1]).close();
      case "ask" -> {
        return ask(connections.get(words[1]), words[2]);
      }
      case "run" -> {
        try (Statement statement = connections.get(words[1]).createStatement()) {
          for (int i = Integer.parseInt(words[3]); i > 0; i--) {
            statement.executeUpdate(words[2]);
          }
        }
      }
      case "hire" -> workers.hire(BankWorkers.Role.valueOf(words[1]), words[2], words[3], words[4]);
      case "check" -> workers.check();
      case "dismiss" -> workers.dismiss();
      case "reset" -> reset();
      default -> {
        return Sandbox.obey(words);
      }
    }
    return "";
  }

  /** Returns the rows as {@code a|b,c|d}. */
  static String ask(Connection connection, String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      if (!statement.execute(sql)) {
        return "";
      }
      ResultSet results = statement.getResultSet();
      List<String> rows = new ArrayList<>();
      while (results.next()) {
        List<String> cells = new ArrayList<>();
        for (int i = 1; i <= results.getMetaData().getColumnCount(); i++) {
          cells.add(results.getString(i));
        }
        rows.add(String.join("|", cells));
      }
      return String.join(",", rows).replace('\n', ' ');
    }
  }

  private void reset() throws Exception {
    try {
      workers.dismiss();
    } finally {
      for (String name : List.copyOf(connections.keySet())) {
        connections.remove(name).close();
      }
    }
  }
}
