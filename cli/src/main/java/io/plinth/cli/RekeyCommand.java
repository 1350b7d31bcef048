package io.plinth.cli;

import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code plinth rekey}. */
@Command(name = "rekey", description = "Change the key of an encrypted database.")
final class RekeyCommand implements Callable<Integer> {
  private final Main main;

  @Parameters(paramLabel = "URI", description = Main.URI)
  String uri = "";

  @Option(
      names = "--new-key-file",
      paramLabel = "FILE",
      description = "Read the new key from FILE, instead of PLINTH_NEW_KEY or a prompt.")
  @Nullable String keyFile;

  RekeyCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    String path;
    try (Container container = main.start()) {
      DatabaseUri database = container.existing(uri);
      try (DriverSession session = DriverRuntime.of(container.runtime()).connect(database, null)) {
        path = session.path();
        if (session.coding().isEmpty()) {
          throw new Failure(
              "cannot change the key of %s: the URI names no codec. Add ?codec=sqlcipher, or encrypt a plain database with plinth copy"
                  .formatted(path));
        }
        session.rekey(
            keyFile != null ? Map.of("key_file", keyFile) : Map.of("key", KeyPrompt.NEW.ask(path)),
            Main.busyTimeout(database));
      }
    }
    main.out.println(path + " has its new key");
    return 0;
  }
}
