package io.plinth.cli.shell;

import io.plinth.api.StorageException;
import io.plinth.cli.Failure;
import io.plinth.cli.data.Backup;
import io.plinth.cli.data.Catalog;
import io.plinth.cli.data.Dump;
import io.plinth.cli.data.Import;
import io.plinth.cli.data.Session;
import io.plinth.cli.rows.Display;
import io.plinth.cli.rows.Mode;
import io.plinth.cli.script.DotLine;
import io.plinth.cli.text.Encoding;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Streams;
import io.plinth.runtime.Plinth;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The lines of a script or of the shell that start with a dot. {@link Help} lists them. */
final class DotCommands {
  /** Commands of sqlite3 without which the rest of a script would act on the wrong data. */
  private static final Set<String> INDISPENSABLE =
      Set.of(".cd", ".connection", ".open", ".parameter");

  private static final int USUAL_WRAP = 60;

  private final Interpreter interpreter;
  private final Session session;
  private final Settings settings;
  private final Display display;
  private final Destination destination;
  private final Catalog catalog;
  private final Modules modules;

  DotCommands(
      Interpreter interpreter,
      Plinth runtime,
      Session session,
      Settings settings,
      Destination destination) {
    this.interpreter = interpreter;
    this.session = session;
    this.settings = settings;
    this.display = settings.display;
    this.destination = destination;
    this.catalog = new Catalog(session);
    this.modules = new Modules(runtime);
  }

  void run(DotLine line) throws SQLException, StorageException, Failure {
    Output out = destination.out();
    switch (Help.fullName(line.name())) {
      case ".backup", ".save" -> new Backup(session, line).save();
      case ".bail" -> settings.bail = line.onOrOff();
      case ".databases" -> catalog.databases(settings.readOnly).forEach(out::println);
      case ".dump" -> new Dump(session, out, line).run();
      case ".exit", ".quit" -> exit(line);
      case ".headers" -> display.chooseHeader(line.onOrOff());
      case ".help" -> out.print(Help.about(line.rest()));
      case ".import" -> new Import(session, display, settings.encoding, line).run(out);
      case ".indexes", ".indices" -> list(catalog.indexes(pattern(line)), out);
      case ".mode" -> mode(line, out);
      case ".modules" -> modules.list(out);
      case ".nullvalue" -> display.nullValue = line.values(1, 1).getFirst();
      case ".once" -> output(line, true);
      case ".output" -> output(line, false);
      case ".print" -> out.println(String.join(" ", line.values(0, Integer.MAX_VALUE)));
      case ".read" -> read(line);
      case ".restore" -> new Backup(session, line).restore();
      case ".schema" -> schema(line).forEach(out::println);
      case ".separator" -> separator(line.values(1, 2));
      case ".stack" -> modules.stack(out);
      case ".swap" -> modules.swap(line.rest(), out);
      case ".tables" -> list(catalog.tables(pattern(line)), out);
      case ".timeout" -> timeout(line);
      case ".timer" -> settings.timer = line.onOrOff();
      case ".width" -> width(line);
      default -> {
        Failure unknown = new Failure("there is no command " + line.name() + "; .help lists them");
        throw !DotLine.meanings(line.name(), INDISPENSABLE).isEmpty()
            ? unknown.endingScript()
            : unknown;
      }
    }
  }

  private String pattern(DotLine line) throws Failure {
    String pattern = settings.likeSqlite3 ? String.join("", line.operands(0, 1)) : line.rest();
    return pattern.isEmpty() ? "%" : pattern;
  }

  private void list(List<String> names, Output out) {
    if (settings.likeSqlite3) {
      Catalog.printInColumns(names, out);
    } else {
      names.forEach(out::println);
    }
  }

  private List<String> schema(DotLine line) throws SQLException, Failure {
    if (!settings.likeSqlite3) {
      return catalog.plainSchema(pattern(line));
    }
    boolean system = !line.flag("nosys");
    return catalog.schema(pattern(line), system);
  }

  /** The script ends even if the status is no number. */
  private void exit(DotLine line) throws Failure {
    interpreter.quit(0);
    String status = line.rest().split("\\s", 2)[0];
    if (!status.isEmpty()) {
      interpreter.quit(line.number(status) & 0xff);
    }
  }

  private void mode(DotLine line, Output out) throws Failure {
    int wrap = line.number(line.option("wrap").orElse("" + USUAL_WRAP));
    boolean atWords = line.truth(line.option("wordwrap").orElse("off"));
    atWords |= line.flag("ww");
    boolean quotes = line.flag("quote");
    boolean noQuotes = line.flag("noquote");
    List<String> words = line.operands(0, 2);
    if (words.isEmpty()) {
      out.println("current output mode: " + display.describeMode());
      return;
    }
    List<String> meanings =
        DotLine.meanings(words.getFirst().replaceFirst("^tab$", "tabs"), Mode.names());
    if (meanings.size() != 1) {
      throw new Failure(
          "there is no mode \"%s\". Choose from %s"
              .formatted(words.getFirst(), String.join(", ", Mode.names())));
    }
    Mode mode = Mode.named(meanings.getFirst());
    display.choose(mode);
    display.wrap = wrap;
    display.wrapsAtWords = atWords;
    display.quotesColumns = (quotes || mode == Mode.QBOX) && !noQuotes;
    display.table = words.size() == 2 ? words.getLast() : "table";
  }

  private void separator(List<String> separators) {
    display.chooseSeparator(separators.getFirst());
    if (separators.size() == 2) {
      display.newline = separators.getLast();
    }
  }

  private void width(DotLine line) throws Failure {
    List<Integer> widths = new ArrayList<>();
    for (String word : line.words()) {
      widths.add(Math.clamp(line.number(word), -Short.MAX_VALUE, Short.MAX_VALUE));
    }
    display.widths = widths;
  }

  private void timeout(DotLine line) throws SQLException, Failure {
    List<String> words = line.operands(0, 1);
    int millis = words.isEmpty() ? 0 : line.number(words.getFirst());
    session.execute("PRAGMA busy_timeout=" + Math.max(millis, 0));
  }

  private void read(DotLine line) throws Failure {
    Optional<String> named = line.option("encoding");
    Encoding encoding = named.isPresent() ? Encoding.named(named.get()) : settings.encoding;
    interpreter.read(line.operands(1, 1).getFirst(), encoding);
  }

  private void output(DotLine line, boolean once) throws SQLException, Failure {
    boolean marked = line.flag("bom");
    boolean command = line.words().stream().limit(1).anyMatch(Streams::isCommand);
    String file = String.join(" ", command ? line.words() : line.operands(once ? 1 : 0, 1));
    if (file.isEmpty() || file.equals("stdout")) {
      destination.close();
      return;
    } else if (!command) {
      session.refuseIfOpen(Streams.path(file));
    }
    destination.open(file, once);
    if (marked) {
      destination.out().markAsUtf8();
    }
  }
}
