package io.plinth.cli.shell;

import io.plinth.cli.data.Session;
import io.plinth.cli.rows.Literals;
import io.plinth.cli.rows.Mode;
import io.plinth.cli.script.Token;
import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Streams;
import java.io.File;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jline.reader.CompletingParsedLine;

/** What Tab offers: dot commands and their arguments, keywords, and the names in the database. */
final class Completion {
  /** The word that ends at the cursor. A candidate replaces it as it is, with no quoting. */
  record Word(String line, int cursor, String word) implements CompletingParsedLine {
    static Word at(String line, int cursor) {
      boolean dot = line.stripLeading().startsWith(".");
      int start = cursor;
      while (start > 0 && continues(line.charAt(start - 1), dot)) {
        start--;
      }
      return new Word(line, cursor, line.substring(start, cursor));
    }

    private static boolean continues(char c, boolean inDotCommand) {
      return inDotCommand
          ? !Character.isWhitespace(c)
          : Character.isLetterOrDigit(c) || c == '_' || c == '"';
    }

    @Override
    public int wordCursor() {
      return word.length();
    }

    @Override
    public int wordIndex() {
      return 0;
    }

    @Override
    public List<String> words() {
      return List.of(word);
    }

    @Override
    public CharSequence escape(CharSequence candidate, boolean complete) {
      return candidate;
    }

    @Override
    public int rawWordCursor() {
      return word.length();
    }

    @Override
    public int rawWordLength() {
      return word.length();
    }
  }

  private final Session session;

  Completion(Session session) {
    this.session = session;
  }

  /** Tells whether Tab after this text means a tab: at the start of a line, or inside a string. */
  static boolean wantsTab(String before) {
    if (before.substring(before.lastIndexOf('\n') + 1).isBlank()) {
      return true;
    } else if (before.stripLeading().startsWith(".")) {
      return false; // Its options would pass for comments.
    }
    String last = Token.in(before + " ").getLast().text();
    return last.endsWith(" ") && !last.startsWith("\"");
  }

  List<String> candidates(Word at) {
    String before = at.line().substring(0, at.cursor() - at.word().length()).strip();
    String start = at.word().replace("\"", "");
    return offers(before, at.word())
        .filter(it -> it.replace("\"", "").regionMatches(true, 0, start, 0, start.length()))
        .filter(it -> Escapes.controls(it).equals(it) && Escapes.forTerminal(it).equals(it))
        .map(it -> at.word().startsWith("\"") && !it.startsWith("\"") ? Literals.quoted(it) : it)
        .distinct()
        .toList();
  }

  private Stream<String> offers(String before, String word) {
    if (before.isEmpty() && word.startsWith(".")) {
      return Help.NAMES.stream();
    } else if (!before.startsWith(".")) {
      return sql(before, word);
    }
    return switch (Help.fullName(before.split("\\s", 2)[0])) {
      case ".mode" -> Mode.names().stream();
      case ".bail", ".headers", ".timer" -> Stream.of("on", "off");
      case ".help" -> Help.NAMES.stream().map(name -> name.substring(1));
      case ".dump", ".indexes", ".schema", ".tables" -> tables();
      case ".import" -> Stream.concat(files(word), tables());
      default -> files(word);
    };
  }

  private Stream<String> sql(String before, String word) {
    List<Token> tokens = Token.in(before);
    boolean lower = word.equals(word.toLowerCase(Locale.ROOT));
    Stream<String> keywords =
        Literals.KEYWORDS.stream().map(it -> lower ? it.toLowerCase(Locale.ROOT) : it);
    return switch (tokens.isEmpty() ? ";" : tokens.getLast().text().toLowerCase(Locale.ROOT)) {
      case ";" -> keywords;
      case "pragma" -> ask("SELECT name FROM pragma_pragma_list");
      case "from", "join", "into", "update" -> tables();
      case "." -> Stream.concat(columns(), tables());
      default ->
          Stream.of(keywords, tables(), columns(), ask("SELECT name FROM pragma_function_list"))
              .flatMap(it -> it);
    };
  }

  private Stream<String> tables() {
    return ask("SELECT name FROM pragma_table_list WHERE name NOT LIKE 'sqlite%'")
        .map(Literals::name);
  }

  /** A table at a time, so that one broken view does not hide the rest. */
  private Stream<String> columns() {
    return ask("SELECT name FROM pragma_table_list WHERE type != 'shadow' AND name NOT LIKE"
            + " 'sqlite%'")
        .flatMap(table -> ask("SELECT name FROM pragma_table_info(?)", table))
        .map(Literals::name);
  }

  private Stream<String> ask(String query, String... parameters) {
    try {
      return session.column(query, parameters).stream();
    } catch (SQLException _) {
      return Stream.empty(); // Tab offers less. The statement that is being typed will say why.
    }
  }

  private static Stream<String> files(String word) {
    String folder = word.substring(0, word.lastIndexOf('/') + 1);
    File[] files = Streams.path(folder).toFile().listFiles();
    List<String> names = new ArrayList<>();
    for (File file : files == null ? new File[0] : files) {
      String name = folder + file.getName() + (file.isDirectory() ? "/" : "");
      names.add(name.contains(" ") ? '"' + name + '"' : name);
    }
    return names.stream();
  }
}
