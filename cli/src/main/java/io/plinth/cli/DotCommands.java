package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The lines of a script or of the shell that start with a dot. */
final class DotCommands {
  private static final String HELP =
      """
      .tables [PATTERN]  List the tables and views whose names are LIKE the pattern
      .schema [PATTERN]  Show the statements that create them
      .modules           List the installed modules
      .stack             Show each open database with its modules and counters
      .swap JAR          Put a jar's modules in place of those with the same names
      .quit              Leave; so does Ctrl-D\
      """;

  private static final String TABLES =
      """
      SELECT iif(schema = 'main', name, schema || '.' || name) FROM pragma_table_list
      WHERE name LIKE ?1 AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY 1
      """;

  private static final String SCHEMA =
      """
      SELECT sql || ';' FROM main.sqlite_schema WHERE tbl_name LIKE ?1 AND sql NOT NULL
      UNION ALL
      SELECT sql || ';' FROM temp.sqlite_schema WHERE tbl_name LIKE ?1 AND sql NOT NULL
      """;

  private final Plinth runtime;
  private final Connection connection;
  private final Output out;
  private final Map<Path, Registration> swapped = new HashMap<>();

  DotCommands(Plinth runtime, Connection connection, Output out) {
    this.runtime = runtime;
    this.connection = connection;
    this.out = out;
  }

  /** Runs a line, and returns false if it says to quit. */
  boolean run(String line) throws SQLException, StorageException, Failure {
    String[] words = line.replaceFirst("\\s*;$", "").split("\\s+", 2);
    String argument = words.length == 1 ? "" : words[1].replaceFirst("^(['\"])(.*)\\1$", "$2");
    switch (words[0]) {
      case ".tables" -> list(TABLES, argument);
      case ".schema" -> list(SCHEMA, argument);
      case ".modules" -> ModuleList.print(runtime.modules(), out);
      case ".stack" -> stack();
      case ".swap" -> swap(argument);
      case ".help" -> out.println(HELP);
      case ".quit", ".exit" -> {
        return false;
      }
      default -> throw new Failure("there is no command " + words[0] + "; .help lists them");
    }
    return true;
  }

  private void list(String query, String pattern) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(query)) {
      statement.setString(1, pattern.isEmpty() ? "%" : pattern);
      try (ResultSet rows = statement.executeQuery()) {
        while (rows.next()) {
          out.println(rows.getString(1));
        }
      }
    }
  }

  private void stack() {
    List<DatabaseInfo> databases = runtime.databases();
    if (databases.isEmpty()) {
      out.println("No file is open, and a database in memory uses no modules.");
    }
    for (DatabaseInfo database : databases) {
      out.println(database.path());
      out.println("  " + database.stack());
      out.print(" ");
      database.counters().forEach((name, count) -> out.print(" " + name + "=" + count));
      out.println("");
    }
  }

  private void swap(String jar) throws StorageException, Failure {
    if (jar.isEmpty()) {
      throw new Failure(".swap needs the path of a module's jar");
    }
    Path path =
        Path.of(jar.startsWith("~/") ? System.getProperty("user.home") + jar.substring(1) : jar);
    List<ModuleInfo> before = runtime.modules();
    Registration older = swapped.put(path.toAbsolutePath().normalize(), runtime.load(path));
    ModuleList.print(runtime.modules().stream().filter(it -> !before.contains(it)).toList(), out);
    if (older != null) {
      older.close();
    }
  }
}
