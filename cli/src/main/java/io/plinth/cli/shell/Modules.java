package io.plinth.cli.shell;

import io.plinth.api.StorageException;
import io.plinth.cli.Failure;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Streams;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Shows and swaps the runtime's modules. */
public final class Modules {
  private final Plinth runtime;
  private final Map<Path, Registration> swapped = new HashMap<>();

  public Modules(Plinth runtime) {
    this.runtime = runtime;
  }

  public void list(Output out) {
    print(runtime.modules(), out);
  }

  void stack(Output out) {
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

  void swap(String jar, Output out) throws StorageException, Failure {
    if (jar.isEmpty()) {
      throw new Failure(".swap needs the path of a module's jar");
    }
    Path path = Streams.path(jar);
    List<ModuleInfo> before = runtime.modules();
    Registration older = swapped.put(path.normalize(), runtime.load(path));
    print(runtime.modules().stream().filter(it -> !before.contains(it)).toList(), out);
    if (older != null) {
      older.close();
    }
  }

  private static void print(List<ModuleInfo> modules, Output out) {
    for (ModuleInfo module : modules) {
      out.println(
          "%-8s %-10s rank %-3s %s"
              .formatted(module.kind(), module.name(), module.rank(), module.provider()));
    }
  }
}
