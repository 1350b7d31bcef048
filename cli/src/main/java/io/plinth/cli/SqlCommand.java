package io.plinth.cli;

import java.sql.Connection;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code plinth sql}. */
@Command(
    name = "sql",
    description = "Run SQL from the arguments or standard input. At a terminal, start a shell.")
final class SqlCommand implements Callable<Integer> {
  private final Main main;

  @Parameters(index = "0", paramLabel = "URI", description = Main.URI)
  String uri = "";

  @Parameters(index = "1..*", paramLabel = "SQL", description = "Statements, separated by ';'.")
  List<String> scripts = List.of();

  @Option(names = "--header", description = "Print column names before the rows.")
  boolean header;

  @Option(names = "--csv", description = "Print comma-separated values.")
  boolean csv;

  @Option(names = "--json", description = "Print each result as an array of objects.")
  boolean json;

  @Option(names = "--table", description = "Print aligned tables.")
  boolean table;

  SqlCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    Rows.Format format = format();
    try (Container container = main.start();
        Connection connection = container.connect(Main.withoutPrefix(uri));
        Interpreter interpreter =
            new Interpreter(container.runtime(), connection, format, main.out, main.progress)) {
      boolean shell = scripts.isEmpty() && main.progress.atTerminal();
      if (shell) {
        new Shell(interpreter, main.progress)
            .run(Main.version() + ". End statements with ';'. Type .help for commands.");
      } else if (scripts.isEmpty()) {
        var _ = interpreter.run(Script.of(System.in), true);
      }
      for (String sql : scripts) {
        if (!interpreter.run(Script.of(sql), false)) {
          break;
        }
      }
      if (interpreter.rollBack()) {
        throw new Failure("a transaction was left open, with no COMMIT; it has been rolled back");
      }
    }
    return 0;
  }

  private Rows.Format format() {
    if ((csv && json) || (table && (csv || json))) {
      throw main.misuse("choose one of --csv, --json and --table");
    }
    if (json) {
      return JsonRows::new;
    } else if (table) {
      return TableRows::new;
    }
    return csv ? SeparatedRows.csv(header) : SeparatedRows.list(header);
  }
}
