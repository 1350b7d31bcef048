package io.plinth.cli.shell;

import io.plinth.api.StorageException;
import io.plinth.cli.Failure;
import io.plinth.cli.data.Session;
import io.plinth.cli.script.Caret;
import io.plinth.cli.script.DotLine;
import io.plinth.cli.script.Script;
import io.plinth.cli.text.Encoding;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Streams;
import io.plinth.cli.text.TextInput;
import io.plinth.runtime.Plinth;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.InvalidPathException;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;

/** Runs scripts, and decides what happens after a failure in one. */
public final class Interpreter implements AutoCloseable {
  /** As in sqlite3. It stops a script that reads itself. */
  private static final int MOST_NESTED_FILES = 25;

  private final Session session;
  private final Settings settings;
  private final Destination destination;
  private final Statements statements;
  private final DotCommands dotCommands;
  private int nestedFiles;
  private boolean quit;
  private int status;
  private int failures;

  public Interpreter(Plinth runtime, Session session, Settings settings, Output out)
      throws SQLException {
    this.session = session;
    this.settings = settings;
    this.destination = new Destination(out);
    this.statements = new Statements(session, settings);
    this.dotCommands = new DotCommands(this, runtime, session, settings, destination);
  }

  /** Runs an argument, or what was typed at the prompt, up to its first failure. */
  public void run(String sql) throws Failure {
    session.setCancelled(false);
    run(Script.of(sql), null);
  }

  /** Runs standard input. With {@code .bail off} a failure is reported, and the script goes on. */
  public void run(InputStream in) throws Failure {
    run(Script.of(new TextInput(in, settings.encoding)), "");
  }

  /** Runs a file in the same way. */
  public void read(String file, Encoding encoding) throws Failure {
    if (nestedFiles == MOST_NESTED_FILES) {
      throw new Failure("too many scripts within one another. Does one read itself?")
          .endingScript();
    }
    nestedFiles++;
    try (InputStream in = Streams.read(file)) {
      run(Script.of(new TextInput(in, encoding)), Streams.describe(file) + ": ");
    } catch (IOException e) {
      throw new Failure("cannot close " + Streams.describe(file) + ": " + e.getMessage(), e);
    } finally {
      nestedFiles--;
    }
  }

  /** A message starts with {@code origin}, which is null unless the script is a file. */
  private void run(Script script, @Nullable String origin) throws Failure {
    long failedLine = 0;
    for (Script.Entry entry; !quit && (entry = next(script, origin)) != null; ) {
      // As in sqlite3, a failure takes the rest of its line with it.
      if (entry.line() <= failedLine) {
        failedLine = script.line();
        continue;
      }
      try {
        perform(entry, origin);
      } catch (Failure e) {
        if (origin == null || settings.bail || e.endsScript() || session.isCancelled()) {
          throw e;
        }
        session.report(e);
        status = 1;
        failures++;
        failedLine = entry.isDotCommand() ? 0 : script.line();
      }
    }
  }

  private static Script.@Nullable Entry next(Script script, @Nullable String origin)
      throws Failure {
    try {
      return script.next();
    } catch (Failure e) {
      throw e.at(origin == null ? "" : origin).endingScript();
    }
  }

  private void perform(Script.Entry entry, @Nullable String origin) throws Failure {
    Output out = destination.out();
    Failure failure;
    try {
      try {
        session.checkCancelled();
        if (entry.isDotCommand()) {
          dotCommands.run(new DotLine(entry.text()));
        } else {
          statements.run(entry.text(), out);
        }
      } finally {
        session.progress().clear();
        destination.out().flush();
        if (destination.isOnce(out)) {
          destination.close();
        }
      }
      return;
    } catch (Failure e) {
      failure = e;
    } catch (Output.Lost e) {
      failure = destination.giveUp(e);
    } catch (StorageException | InvalidPathException e) {
      failure = new Failure(Failure.describe(e), e);
    } catch (SQLException e) {
      failure = new Failure(Failure.describe(e), e);
      if (settings.caret && !entry.isDotCommand()) {
        failure = failure.showing(Caret.show(session.connection(), entry.text(), e));
      }
    }
    String line = "line " + entry.line() + ": ";
    throw failure.at(origin != null ? origin + line : entry.line() > 1 ? line : "");
  }

  /** Stops the running script. Any thread may call this. */
  void cancel() throws SQLException {
    session.setCancelled(true);
    statements.cancel();
  }

  /** Runs nothing more. A status of 0 does not hide an earlier failure. */
  void quit(int wanted) {
    quit = true;
    status = wanted == 0 ? status : wanted;
  }

  public boolean hasQuit() {
    return quit;
  }

  /** 1 if a script has gone on after a failure, unless {@code .exit} has chosen a status. */
  public int status() {
    return status;
  }

  /** How many failures scripts have gone on after. */
  public int failures() {
    return failures;
  }

  /** A person has seen the failures so far, so they do not decide the status. */
  void resetStatus() {
    status = 0;
  }

  /** Rolls back a transaction that was left open, and tells whether there was one. */
  public boolean rollBack() throws SQLException {
    return statements.rollBack();
  }

  @Override
  public void close() throws SQLException, Failure {
    try (statements) {
      destination.close();
    }
  }
}
