package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.io.Console;
import java.nio.file.Path;
import java.util.Arrays;

/** Finds a key that a URI leaves out, so that it need not stand in a command line. */
enum KeyPrompt {
  /** The key of the database that a command works on. */
  CURRENT("PLINTH_KEY", "Key"),
  /** The key that a copy or a rekeyed database gets. */
  NEW("PLINTH_NEW_KEY", "New key");

  private final String variable;
  private final String label;

  KeyPrompt(String variable, String label) {
    this.variable = variable;
    this.label = label;
  }

  /** Adds a key to a URI whose codec needs one. */
  DatabaseUri complete(DriverRuntime runtime, DatabaseUri uri) throws StorageException, Failure {
    return runtime.lacksKey(uri) ? uri.with("key", ask(uri.path())) : uri;
  }

  /** Takes the key from the environment, or else from the person at the terminal. */
  @SuppressWarnings("SystemConsoleNull") // Since Java 25 it is null again when there is none.
  String ask(String path) throws Failure {
    String set = System.getenv(variable);
    if (set != null) {
      return decoded(set);
    }
    Console console = System.console();
    if (console == null || !console.isTerminal()) {
      throw new Failure(
          "%s needs a key, and there is no terminal to ask at. Set %s, or name a key file"
              .formatted(path, variable));
    }
    char[] typed = console.readPassword("%s for %s: ", label, path);
    if (typed == null) {
      throw new Failure("no key was given for " + path);
    }
    // A slip in a key that is about to be used for the first time would lock its owner out.
    if ((this == NEW || Path.of(path).toFile().length() == 0)
        && !Arrays.equals(typed, console.readPassword("The same again: "))) {
      throw new Failure("the two keys differ; nothing has been changed");
    }
    return decoded(new String(typed));
  }

  /** The JVM replaces the bytes that it cannot decode, which would make unlike keys alike. */
  private static String decoded(String key) throws Failure {
    if (key.indexOf('\ufffd') >= 0) {
      throw new Failure("the key is not valid text in this locale. Put it in a key file");
    }
    return key;
  }
}
