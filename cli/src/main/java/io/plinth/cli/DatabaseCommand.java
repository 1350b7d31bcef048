package io.plinth.cli;

import io.plinth.cli.rows.Display;
import io.plinth.cli.rows.Mode;
import io.plinth.cli.shell.Settings;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** {@code plinth DATABASE [SQL...]}, with sqlite3's options. As there, the later option wins. */
final class DatabaseCommand implements Callable<Integer> {
  private final Main main;
  private final SqlJob job = new SqlJob();
  private final Settings settings = new Settings(true);
  private final List<SqlJob.Step> first = new ArrayList<>();
  private final CommandSpec spec = CommandSpec.wrapWithoutInspection(this).name("plinth");
  private final IdentityHashMap<ArgSpec, Consumer<String>> actions = new IdentityHashMap<>();
  private boolean batch;

  private DatabaseCommand(Main main) {
    this.main = main;
  }

  static CommandLine line(Main main) {
    return new CommandLine(new DatabaseCommand(main).define()).setOverwrittenOptionsAllowed(true);
  }

  private CommandSpec define() {
    spec.usageMessage()
        .customSynopsis("plinth [OPTION...] URI [SQL...]")
        .description("Work on a database as sqlite3 does. An option may have one hyphen or two.")
        .sortOptions(false);
    Display display = settings.display;
    for (String mode : Mode.names()) {
      if (!mode.matches("insert|qbox|tcl")) {
        flag(
            mode,
            "Print results in " + mode + " mode.",
            () -> display.chooseByOption(Mode.named(mode)));
      }
    }
    flag("header", "Print column names before the rows.", () -> display.chooseHeader(true));
    flag("headers", "", () -> display.chooseHeader(true));
    flag("noheader", "Print no column names.", () -> display.chooseHeader(false));
    option("separator", "TEXT", "Print this between values.", display::chooseSeparator);
    option("newline", "TEXT", "Print this after each row.", text -> display.newline = text);
    option("nullvalue", "TEXT", "Print this for NULL.", text -> display.nullValue = text);
    flag("bail", "Stop a script at its first failure.", () -> settings.bail = true);
    flag("batch", "Start no shell, even at a terminal.", () -> batch = true);
    flag("readonly", "Open the database read-only.", () -> settings.readOnly = true);
    option(
        "init",
        "FILE",
        "Run this script first.",
        file -> first.addFirst(it -> it.read(file, settings.encoding)));
    option("cmd", "SQL", "Run this first.", sql -> first.add(it -> it.run(sql)));
    option(
        "bundles", "DIR", "Deploy the bundles in DIR.", folder -> main.bundles = Path.of(folder));
    spec.addOption(OptionSpec.builder("-h", "--help").usageHelp(true).hidden(true).build());
    spec.addOption(OptionSpec.builder("-V", "--version").versionHelp(true).hidden(true).build());
    return spec.addMixin("job", CommandSpec.forAnnotatedObject(job));
  }

  private void flag(String name, String description, Runnable action) {
    add(
        OptionSpec.builder("-" + name, "--" + name).arity("0").type(boolean.class),
        description,
        _ -> action.run());
  }

  private void option(String name, String label, String description, Consumer<String> action) {
    add(
        OptionSpec.builder("-" + name, "--" + name).arity("1").type(String.class).paramLabel(label),
        description,
        action);
  }

  private void add(OptionSpec.Builder option, String description, Consumer<String> action) {
    OptionSpec built = option.description(description).hidden(description.isEmpty()).build();
    spec.addOption(built);
    actions.put(built, action);
  }

  @Override
  public Integer call() throws Exception {
    IdentityHashMap<ArgSpec, Iterator<String>> values = new IdentityHashMap<>();
    for (ArgSpec given : spec.commandLine().getParseResult().matchedArgs()) {
      Iterator<String> rest =
          values.computeIfAbsent(given, it -> it.originalStringValues().iterator());
      actions.getOrDefault(given, _ -> {}).accept(rest.hasNext() ? rest.next() : "");
    }
    return job.run(main, settings, first, main.progress.atTerminal() && !batch);
  }
}
