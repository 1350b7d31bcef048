package io.plinth.cli;

import io.plinth.cli.rows.Mode;
import io.plinth.cli.shell.Settings;
import io.plinth.cli.text.Output;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** {@code plinth sql}. */
@Command(
    name = "sql",
    description = "Run SQL and stop at the first failure. At a terminal, start a shell.")
final class SqlCommand implements Callable<Integer> {
  private final Main main;

  @Spec CommandSpec spec = CommandSpec.create();
  @Mixin SqlJob job = new SqlJob();

  @Option(names = "--header", description = "Print column names before the rows.")
  boolean header;

  @Option(names = "--csv", description = "Print comma-separated values.")
  boolean csv;

  @Option(names = "--spreadsheet", description = "Print CSV in which no text can act as a formula.")
  boolean spreadsheet;

  @Option(names = "--json", description = "Print each result as an array of objects.")
  boolean json;

  @Option(names = "--table", description = "Print aligned tables.")
  boolean table;

  SqlCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    if (Stream.of(csv, spreadsheet, json, table).filter(chosen -> chosen).count() > 1) {
      throw new ParameterException(
          spec.commandLine(), "choose one of --csv, --spreadsheet, --json and --table");
    }
    Settings settings = new Settings(false);
    settings.caret = main.progress.atTerminal() || Output.mayBeTerminal("/dev/fd/2");
    settings.display.chooseByOption(mode());
    if (header) {
      settings.display.chooseHeader(true);
    }
    return job.run(main, settings, List.of(), main.progress.atTerminal());
  }

  private Mode mode() {
    if (json) {
      return Mode.TEXT_JSON;
    } else if (table) {
      return Mode.TEXT_TABLE;
    } else if (spreadsheet) {
      return Mode.SPREADSHEET;
    }
    return csv ? Mode.TEXT_CSV : Mode.LIST;
  }
}
