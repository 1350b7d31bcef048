package io.plinth.cli;

import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.SQLException;
import org.jline.reader.EOFError;
import org.jline.reader.EndOfFileException;
import org.jline.reader.LineReader;
import org.jline.reader.LineReaderBuilder;
import org.jline.reader.ParsedLine;
import org.jline.reader.Parser;
import org.jline.reader.UserInterruptException;
import org.jline.reader.impl.DefaultParser;
import org.jline.terminal.Terminal;
import org.jline.terminal.TerminalBuilder;

/** Reads statements from a terminal, with editing and history, until the user leaves. */
final class Shell {
  private final Interpreter interpreter;
  private final Progress progress;
  private final Parser words = new DefaultParser().quoteChars(new char[0]).escapeChars(new char[0]);

  Shell(Interpreter interpreter, Progress progress) {
    this.interpreter = interpreter;
    this.progress = progress;
  }

  void run(String greeting) throws IOException {
    try (Terminal terminal =
        TerminalBuilder.builder().system(true).provider("ffm").graphemeCluster(false).build()) {
      terminal.handle(Terminal.Signal.INT, _ -> cancel());
      LineReader reader =
          LineReaderBuilder.builder()
              .terminal(terminal)
              .parser(this::parse)
              .variable(LineReader.SECONDARY_PROMPT_PATTERN, "   ...> ")
              .option(LineReader.Option.DISABLE_EVENT_EXPANSION, true) // ! and \ belong to SQL.
              .option(LineReader.Option.HISTORY_IGNORE_SPACE, true)
              .option(LineReader.Option.HISTORY_REDUCE_BLANKS, false)
              .option(LineReader.Option.INSERT_TAB, true)
              .variable(LineReader.DISABLE_COMPLETION, true) // A pasted tab stays a tab.
              .build();
      keepHistory(reader);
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
      return interpreter.run(Script.of(sql), false);
    } catch (UserInterruptException _) {
      return true; // Ctrl-C at the prompt drops what was typed.
    } catch (EndOfFileException _) {
      return false;
    } catch (Failure e) {
      Main.report(e);
      return true;
    }
  }

  private ParsedLine parse(String sql, int cursor, Parser.ParseContext context) {
    if (context == Parser.ParseContext.ACCEPT_LINE && needsMore(sql)) {
      throw new EOFError(-1, -1, "the statement has no semicolon yet");
    }
    return words.parse(sql, cursor, context);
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
      Main.report(e);
    }
  }

  private static void keepHistory(LineReader reader) {
    String home = System.getenv().getOrDefault("HOME", System.getProperty("user.home"));
    String name = System.getenv().getOrDefault("PLINTH_HISTORY", home + "/.plinth_history");
    if (name.isEmpty()) {
      return;
    }
    Path file = Path.of(name);
    try {
      createPrivately(file);
      reader.setVariable(LineReader.HISTORY_FILE, file);
    } catch (IOException e) {
      Main.report(new Failure("history will not be kept: " + e, e));
    }
  }

  /** Statements hold data. */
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
