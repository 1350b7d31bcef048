package io.plinth.cli;

import static java.util.stream.Collectors.joining;

import io.plinth.runtime.ModuleInfo;
import java.io.File;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.Objects;
import java.util.StringJoiner;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** The command line. */
@Command(name = "plinth", mixinStandardHelpOptions = true)
public final class Main {
  private Main() {}

  /** Runs the command and exits. */
  public static void main(String[] args) {
    CommandLine line = new CommandLine(new Main());
    line.getCommandSpec().version("plinth " + Main.class.getPackage().getImplementationVersion());
    line.setExecutionExceptionHandler(
        (failure, _, _) -> {
          System.err.println("plinth: " + failure.getMessage());
          return 1;
        });
    System.exit(line.execute(args));
  }

  @Command(description = "Runs SQL statements, one to an argument.")
  void sql(
      @Parameters(index = "0") String uri,
      @Parameters(index = "1..*", arity = "1..*") String[] statements)
      throws Exception {
    try (Container container = new Container(Distribution.locate());
        Connection connection = container.connect(uri);
        Statement statement = connection.createStatement()) {
      for (String sql : statements) {
        if (statement.execute(sql)) {
          ResultSet rows = statement.getResultSet();
          while (rows.next()) {
            StringJoiner row = new StringJoiner("|");
            for (int i = 1; i <= rows.getMetaData().getColumnCount(); i++) {
              row.add(Objects.toString(rows.getString(i), ""));
            }
            System.out.println(row);
          }
        }
      }
    }
  }

  @Command(description = "Lists the installed modules.")
  void modules() throws Exception {
    try (Container container = new Container(Distribution.locate())) {
      for (ModuleInfo module : container.runtime().modules()) {
        System.out.println(module.kind() + " " + module.name());
      }
    }
  }

  @Command(description = "Prints a class path for the JDBC driver.")
  void classpath() throws Exception {
    System.out.println(
        Distribution.locate().classPath().stream()
            .map(Path::toString)
            .collect(joining(File.pathSeparator)));
  }
}
