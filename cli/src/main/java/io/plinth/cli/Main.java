package io.plinth.cli;

import static java.util.stream.Collectors.joining;

import io.plinth.api.StorageException;
import io.plinth.cli.script.Token;
import io.plinth.cli.shell.Modules;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Progress;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Secrets;
import java.io.Console;
import java.io.File;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.osgi.framework.BundleException;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** The command line, and how a run ends. */
@Command(
    name = "plinth",
    description = "SQLite databases on Plinth's storage modules.",
    synopsisSubcommandLabel = "COMMAND",
    footer = {"", "Example: plinth 'app.db?journal=wal' 'select sqlite_version()'"})
public final class Main {
  static final String URI = "A path or a file: URI, with ?name=value&... for parameters.";

  private static final int FAILED = 1;
  private static final int MISUSED = 2;

  /** What a shell reports for a program that SIGPIPE ended. */
  private static final int READER_LEFT = 141;

  private static final List<String> NEED_NO_FRAMEWORK =
      List.of("classpath", "restore", "replica", "-h", "--help", "-V", "--version");

  final Output out =
      new Output(
          new FileOutputStream(FileDescriptor.out),
          atTerminal() || Output.mayBeTerminal("/dev/fd/1"));
  final Progress progress = new Progress(System.err, atTerminal());

  @Option(
      names = "--bundles",
      paramLabel = "DIR",
      scope = ScopeType.INHERIT,
      description = "Deploy the bundles in DIR, and follow changes to them.")
  @Nullable Path bundles;

  @Option(
      names = {"-h", "-help", "--help"},
      usageHelp = true,
      scope = ScopeType.INHERIT,
      description = "Show this help.")
  boolean help;

  @Option(
      names = {"-V", "-version", "--version"},
      versionHelp = true,
      description = "Show the version.")
  boolean version;

  private final Container container;

  private Main(Container container) {
    this.container = container;
  }

  /** Runs the command and exits. */
  public static void main(String[] args) {
    System.setOut(System.err); // What a bundle prints must not end up among the results.
    Container container = new Container();
    if (args.length > 0 && Collections.disjoint(List.of(args), NEED_NO_FRAMEWORK)) {
      // A head start, since picocli takes half as long to get ready as the framework does.
      Thread.ofPlatform().daemon().name("plinth-start").start(container::start);
    }
    // Classes that picocli would look for, and that no option needs.
    System.setProperty("picocli.converters.excludes", "java.sql.*,java.time.*");
    System.setProperty("picocli.disable.closures", "true");
    System.exit(new Main(container).run(args));
  }

  private int run(String[] args) {
    try {
      int status = dispatch(args);
      out.flush();
      return status;
    } catch (ParameterException e) {
      report(new Failure(explain(e)));
      return MISUSED;
    } catch (CommandLine.ExecutionException e) {
      return fail(e.getCause() == null ? e : e.getCause());
    } catch (Failure | RuntimeException | Error e) {
      return fail(e);
    }
  }

  private int dispatch(String[] args) throws Failure {
    refuseUndecodable(args);
    CommandLine database = configured(DatabaseCommand.line(this));
    CommandLine line = Route.namesDatabase(List.of(args), database) ? database : commands();
    ParseResult parsed = line.parseArgs(args);
    StringWriter usage = new StringWriter();
    line.setOut(new PrintWriter(usage));
    if (CommandLine.printHelpIfRequested(parsed)) {
      out.print(usage.toString());
      if (!line.equals(database) && parsed.isUsageHelpRequested()) {
        out.print("\n" + database.getUsageMessage());
      }
      return 0;
    } else if (!parsed.hasSubcommand() && !line.equals(database)) {
      throw new ParameterException(
          line,
          "name a database, or a command: " + String.join(", ", line.getSubcommands().keySet()));
    }
    refuseUnknownOptions(parsed.hasSubcommand() ? parsed.subcommand() : parsed);
    return new CommandLine.RunLast().execute(parsed);
  }

  private CommandLine commands() {
    CommandLine sql = new CommandLine(new SqlCommand(this));
    CommandLine line =
        configured(
            new CommandLine(this)
                .addSubcommand(sql)
                .addSubcommand(new InspectCommand(this))
                .addSubcommand(new CheckpointCommand(this))
                .addSubcommand(new CheckCommand(this))
                .addSubcommand(new CopyCommand(this))
                .addSubcommand(new RekeyCommand(this))
                .addSubcommand(new RestoreCommand(this))
                .addSubcommand(new ReplicaCommand(this)));
    line.setUnmatchedOptionsArePositionalParams(false);
    sql.setUnmatchedOptionsArePositionalParams(true);
    return line;
  }

  private static CommandLine configured(CommandLine line) {
    line.getCommandSpec().version(version());
    return line.setExpandAtFiles(false)
        .setPosixClusteredShortOptionsAllowed(false)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setUnmatchedOptionsArePositionalParams(true); // SQL may start with "--".
  }

  /**
   * Refuses an argument in which the JVM has replaced invalid bytes, since storing the replacement
   * would lose data. In an SQL comment it does no harm. An argument of one line may also be a
   * file's name, so there {@code --} starts a comment only if a space follows.
   */
  private static void refuseUndecodable(String[] args) throws Failure {
    for (int i = 0; i < args.length; i++) {
      if (args[i].indexOf('\ufffd') < 0) {
        continue;
      }
      for (Token token : Token.in(args[i])) {
        int at = token.text().indexOf('\ufffd');
        boolean comment =
            token.isComment()
                && (args[i].contains("\n") || token.text().matches("(?s)--\\s.*|/\\*.*"));
        if (at >= 0 && !comment) {
          throw new Failure(
              "argument %s, line %s: bytes that are not valid %s. Convert the text, for example with iconv"
                  .formatted(
                      i + 1,
                      args[i].substring(0, token.start() + at + 1).lines().count(),
                      System.getProperty("native.encoding")));
        }
      }
    }
  }

  /** A single word that starts with a hyphen is neither a database nor SQL. */
  private static void refuseUnknownOptions(ParseResult command) {
    for (ArgSpec positional : command.commandSpec().positionalParameters()) {
      for (String value : positional.originalStringValues()) {
        if (value.matches("--?[A-Za-z]\\S*")) {
          throw new UnmatchedArgumentException(command.commandSpec().commandLine(), List.of(value));
        }
      }
    }
  }

  private static String explain(ParameterException error) {
    List<String> sentences = new ArrayList<>(List.of(String.valueOf(error.getMessage())));
    if (error instanceof UnmatchedArgumentException unmatched
        && !unmatched.getSuggestions().isEmpty()) {
      sentences.add("Try " + unmatched.getSuggestions().getFirst());
    }
    sentences.add("See " + error.getCommandLine().getCommandSpec().qualifiedName() + " --help");
    return String.join(". ", sentences);
  }

  private int fail(Throwable failure) {
    progress.clear();
    if (!(failure instanceof Output.Lost lost)) {
      report(failure);
    } else if (lost.readerHasLeft()) {
      List.of(lost.getSuppressed()).forEach(Main::report);
      return READER_LEFT;
    } else {
      Failure full = new Failure("cannot write the results: " + lost.getMessage(), lost);
      List.of(lost.getSuppressed()).forEach(full::addSuppressed);
      report(full);
    }
    return FAILED;
  }

  static void report(Throwable failure) {
    System.err.print(Failure.report(failure));
    if (Boolean.getBoolean("plinth.trace")) {
      failure.printStackTrace(System.err);
    }
  }

  @Command(description = "List the installed modules.")
  void modules() throws Exception {
    try (Container started = start()) {
      new Modules(started.runtime()).list(out);
    }
  }

  @Command(description = "Print a class path, or module path, for the jdbc:plinth: driver.")
  void classpath() throws Exception {
    List<Path> jars = new ArrayList<>(Distribution.locate().classPath());
    if (bundles != null) {
      jars.addAll(0, Distribution.jars(bundles.toAbsolutePath()));
    }
    out.println(jars.stream().map(Path::toString).collect(joining(File.pathSeparator)));
  }

  Container start() throws Failure, BundleException {
    if (bundles != null) {
      container.follow(bundles);
    }
    container.runtime().onProgress(progress);
    return container;
  }

  static String version() {
    return "plinth " + Distribution.version();
  }

  /** Takes a JDBC URL, as pasted from a program's settings, for its database. */
  static String withoutPrefix(String uri) {
    return uri.replaceFirst("(?i)^\\s*jdbc:(plinth|sqlite):", "");
  }

  /** Parses the URI of a command that makes sense only for a file. */
  static DatabaseUri file(String text) throws StorageException, Failure {
    DatabaseUri uri = DatabaseUri.parse(withoutPrefix(text));
    if (uri.inMemory()) {
      throw new Failure(
          "\""
              + Secrets.withoutParameters(text)
              + "\" names a database in memory, which has no file");
    }
    return uri;
  }

  /** How long a command that works without the driver waits for other connections. */
  static Duration busyTimeout(DatabaseUri uri) throws Failure {
    String millis = uri.parameter("busy_timeout").orElse("3000");
    if (!millis.matches("-?\\d{1,9}")) {
      throw new Failure("busy_timeout=" + millis + " is not a number of milliseconds");
    }
    return Duration.ofMillis(Math.max(0, Long.parseLong(millis)));
  }

  @SuppressWarnings("SystemConsoleNull") // Since Java 25 it is null again when there is none.
  private static boolean atTerminal() {
    Console console = System.console();
    return console != null && console.isTerminal();
  }
}
