package io.plinth.runtime.osgi;

import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.osgi.service.component.annotations.Activate;
import org.osgi.service.component.annotations.Component;
import org.osgi.service.component.annotations.Reference;

/** Commands for the Gogo shell, which finds them by their properties and calls them by name. */
@Component(
    service = GogoCommands.class,
    property = {
      "osgi.command.scope=plinth",
      "osgi.command.function=modules",
      "osgi.command.function=databases"
    })
public final class GogoCommands {
  private final Plinth plinth;

  /** Creates the commands for a runtime. */
  @Activate
  public GogoCommands(@Reference Plinth plinth) {
    this.plinth = plinth;
  }

  /** {@code plinth:modules}: a line for each installed module. */
  public String modules() {
    return lines(plinth.modules().stream().map(GogoCommands::line), "no module is installed");
  }

  /** {@code plinth:databases}: a line for each open database, with its stack. */
  public String databases() {
    return lines(
        plinth.databases().stream().map(GogoCommands::line).sorted(), "no database is open");
  }

  private static String line(ModuleInfo module) {
    return "%-8s %-10s rank=%-3s %s"
        .formatted(module.kind(), module.name(), module.rank(), module.provider());
  }

  private static String line(DatabaseInfo database) {
    return "%s  %s  connections=%s swaps=%s"
        .formatted(
            database.path(),
            database.stack(),
            database.connections(),
            database.counters().get("swaps"));
  }

  private static String lines(Stream<String> lines, String none) {
    String text = lines.collect(Collectors.joining(System.lineSeparator()));
    return text.isEmpty() ? none : text;
  }
}
