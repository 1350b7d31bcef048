package io.plinth.cli;

import io.plinth.cli.inspect.Report;
import io.plinth.cli.inspect.ReportPrinter;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code plinth inspect}. */
@Command(
    name = "inspect",
    description = "Describe a database, its side files and its locks. Changes nothing.")
final class InspectCommand implements Callable<Integer> {
  private final Main main;

  @Parameters(paramLabel = "URI", description = Main.URI)
  String uri = "";

  @Option(names = "--json", description = "Print one JSON object.")
  boolean json;

  InspectCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    DatabaseUri database = Main.file(uri);
    Report report;
    try (Container container = main.start()) {
      var _ = DriverRuntime.of(container.runtime()).check(database, container.driverParameters());
      report = new Report(container.runtime(), database);
    }
    if (json) {
      new ReportPrinter(main.out).json(report);
    } else {
      new ReportPrinter(main.out).text(report);
    }
    return 0;
  }
}
