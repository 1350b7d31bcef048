package io.plinth.cli.shell;

import static java.util.Objects.requireNonNull;

import io.plinth.cli.Failure;
import io.plinth.cli.data.Session;
import io.plinth.cli.script.Script;
import io.plinth.cli.text.Progress;
import io.plinth.cli.text.Streams;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.SQLException;
import java.util.List;
import org.jline.reader.Candidate;
import org.jline.reader.EOFError;
import org.jline.reader.EndOfFileException;
import org.jline.reader.LineReader;
import org.jline.reader.LineReaderBuilder;
import org.jline.reader.ParsedLine;
import org.jline.reader.Parser;
import org.jline.reader.Reference;
import org.jline.reader.UserInterruptException;
import org.jline.terminal.Terminal;
import org.jline.terminal.TerminalBuilder;

/** Reads statements from a terminal, with editing and history, until the user leaves. */
public final class Shell {
  /** Nobody types the next key this soon after Tab. */
  private static final int PASTE_MILLIS = 20;

  private final Interpreter interpreter;
  private final Progress progress;
  private final Session session;

  public Shell(Interpreter interpreter, Session session) {
    this.interpreter = interpreter;
    this.session = session;
    this.progress = session.progress();
  }

  public void run(String greeting, boolean encrypted) throws IOException {
    try (Terminal terminal =
        TerminalBuilder.builder().system(true).provider("ffm").graphemeCluster(false).build()) {
      terminal.handle(Terminal.Signal.INT, _ -> cancel());
      LineReader reader =
          LineReaderBuilder.builder()
              .terminal(terminal)
              .parser(this::parse)
              .history(new DiscreetHistory())
              .variable(LineReader.SECONDARY_PROMPT_PATTERN, "   ...> ")
              .option(LineReader.Option.DISABLE_EVENT_EXPANSION, true) // ! and \ belong to SQL.
              .option(LineReader.Option.HISTORY_IGNORE_SPACE, true)
              .option(LineReader.Option.HISTORY_REDUCE_BLANKS, false)
              .option(LineReader.Option.CASE_INSENSITIVE, true)
              .completer((_, line, candidates) -> complete(line, candidates))
              .build();
      reader.getWidgets().put("tab", () -> tab(reader));
      requireNonNull(reader.getKeyMaps().get(LineReader.MAIN)).bind(new Reference("tab"), "\t");
      if (!encrypted) {
        keepHistory(reader);
      }
      reader.printAbove(greeting);
      boolean more = true;
      while (more) {
        more = readAndRun(reader);
      }
    }
  }

  private boolean readAndRun(LineReader reader) {
    try {
      String sql;
      progress.pause(true);
      try {
        sql = reader.readLine("plinth> ");
      } finally {
        progress.pause(false);
      }
      interpreter.resetStatus();
      interpreter.run(sql);
      return !interpreter.hasQuit();
    } catch (UserInterruptException _) {
      return true; // Ctrl-C at the prompt drops what was typed.
    } catch (EndOfFileException _) {
      interpreter.resetStatus();
      return false;
    } catch (Failure e) {
      session.report(e);
      return true;
    }
  }

  private ParsedLine parse(String sql, int cursor, Parser.ParseContext context) {
    if (context == Parser.ParseContext.ACCEPT_LINE && needsMore(sql)) {
      throw new EOFError(-1, -1, "the statement has no semicolon yet");
    }
    return Completion.Word.at(sql, cursor);
  }

  /** A pasted tab stays a tab. It is known by the input that waits behind it. */
  private static boolean tab(LineReader reader) {
    try {
      if (Completion.wantsTab(reader.getBuffer().upToCursor())
          || reader.getTerminal().reader().peek(PASTE_MILLIS) >= 0) {
        reader.getBuffer().write('\t');
      } else {
        reader.callWidget(LineReader.COMPLETE_WORD);
      }
      return true;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void complete(ParsedLine line, List<Candidate> candidates) {
    for (String text :
        new Completion(session).candidates(Completion.Word.at(line.line(), line.cursor()))) {
      candidates.add(new Candidate(text, text, null, null, null, null, !text.endsWith("/")));
    }
  }

  private static boolean needsMore(String sql) {
    try {
      return !Script.isComplete(sql);
    } catch (Failure _) {
      return false; // Running it reports the same failure.
    }
  }

  private void cancel() {
    try {
      interpreter.cancel();
    } catch (SQLException e) {
      session.report(e);
    }
  }

  private void keepHistory(LineReader reader) {
    String name =
        System.getenv().getOrDefault("PLINTH_HISTORY", Streams.home() + "/.plinth_history");
    if (name.isEmpty()) {
      return;
    }
    Path file = Path.of(name);
    try {
      createPrivately(file);
      reader.setVariable(LineReader.HISTORY_FILE, file);
    } catch (IOException e) {
      session.report(new Failure("history will not be kept: " + e, e));
    }
  }

  /** Only its owner may read the history, since statements can hold private data. */
  private static void createPrivately(Path file) throws IOException {
    if (file.getFileSystem().supportedFileAttributeViews().contains("posix")) {
      try {
        Files.createFile(
            file,
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
      } catch (FileAlreadyExistsException _) {
        // From an earlier run.
      }
    }
  }
}
