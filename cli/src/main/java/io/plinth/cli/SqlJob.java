package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.cli.data.Session;
import io.plinth.cli.shell.Interpreter;
import io.plinth.cli.shell.Settings;
import io.plinth.cli.shell.Shell;
import io.plinth.cli.text.Encoding;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.osgi.framework.BundleException;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The arguments that {@code plinth DATABASE} and {@code plinth sql} share, and their running. */
final class SqlJob {
  /** Something that an option wants run before the SQL. */
  interface Step {
    void run(Interpreter interpreter) throws Failure;
  }

  @Parameters(index = "0", paramLabel = "URI", description = Main.URI)
  String uri = "";

  @Parameters(
      index = "1..*",
      paramLabel = "SQL",
      description = "Statements or dot commands. Without any, standard input is read.")
  List<String> scripts = List.of();

  @Option(
      names = {"-encoding", "--encoding"},
      paramLabel = "NAME",
      description = "The code page of scripts and imported files, such as windows-1252.")
  String encoding = "utf-8";

  /** Returns the exit status. */
  int run(Main main, Settings settings, List<Step> first, boolean interactive)
      throws Failure, SQLException, BundleException, IOException, StorageException {
    settings.encoding = Encoding.named(encoding);
    String database = Main.withoutPrefix(uri);
    try (Container container = main.start();
        Connection connection =
            container.connect(settings.readOnly ? readOnly(database) : database)) {
      settings.readOnly |= database.matches("(?i).*[?&](mode=ro|immutable=(1|true|yes|on))(&.*)?");
      Session session = new Session(connection, main.progress, System.err);
      try (Interpreter interpreter =
          new Interpreter(container.runtime(), session, settings, main.out)) {
        for (Step step : first) {
          step.run(interpreter);
        }
        runInput(interpreter, session, interactive, container.encrypts(database));
        if (interpreter.rollBack()) {
          String message = "a transaction was left open, with no COMMIT; it has been rolled back";
          if (!settings.likeSqlite3) {
            throw new Failure(message);
          }
          session.warn(message);
        }
        return interpreter.status();
      }
    }
  }

  private void runInput(
      Interpreter interpreter, Session session, boolean interactive, boolean encrypted)
      throws Failure, IOException {
    if (!scripts.isEmpty()) {
      int before = interpreter.failures(); // A file given to -init may have failed.
      for (String sql : scripts) {
        interpreter.run(sql);
        if (interpreter.failures() > before) {
          break;
        }
      }
    } else if (!interactive) {
      interpreter.run(System.in);
    } else if (!interpreter.hasQuit()) {
      new Shell(interpreter, session)
          .run(Main.version() + ". End statements with ';'. Type .help for commands.", encrypted);
    }
  }

  private static String readOnly(String database) throws StorageException {
    DatabaseUri given = DatabaseUri.parse(database);
    if (given.inMemory()) {
      return database;
    }
    Map<String, String> parameters = new LinkedHashMap<>(given.parameters());
    parameters.put("mode", "ro");
    return DatabaseUri.of(given.path(), parameters).toString();
  }
}
