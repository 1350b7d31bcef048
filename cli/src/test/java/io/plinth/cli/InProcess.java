package io.plinth.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.cli.data.Session;
import io.plinth.cli.shell.Interpreter;
import io.plinth.cli.shell.Settings;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Progress;
import io.plinth.runtime.Plinth;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;

/** One run of the interpreter in the test's own process, which is far quicker than the command. */
public final class InProcess {
  public final Settings settings;
  private final String url;
  private final ByteArrayOutputStream out = new ByteArrayOutputStream();
  private final ByteArrayOutputStream err = new ByteArrayOutputStream();
  private boolean terminal;
  private int status;

  private InProcess(String database, boolean likeSqlite3) {
    this.url = "jdbc:plinth:" + database;
    this.settings = new Settings(likeSqlite3);
  }

  /** As {@code plinth sql a.db}. */
  public static InProcess sql(Path folder) {
    return new InProcess(folder + "/a.db", false);
  }

  /** As {@code plinth NAME}. */
  public static InProcess database(Path folder, String name) {
    return new InProcess(name.equals(":memory:") ? name : folder + "/" + name, true);
  }

  public InProcess atTerminal() {
    terminal = true;
    return this;
  }

  /** Runs SQL as an argument, and throws its failure. */
  public InProcess argument(String sql) throws Failure, SQLException {
    return run(interpreter -> interpreter.run(sql));
  }

  public InProcess script(String script) throws SQLException {
    return script(script.getBytes(UTF_8));
  }

  /** Runs standard input, and notes its failure as the command would. */
  public InProcess script(byte[] script) throws SQLException {
    try {
      return run(interpreter -> interpreter.run(new ByteArrayInputStream(script)));
    } catch (Failure e) {
      err.writeBytes(Failure.report(e).getBytes(UTF_8));
      status = 1;
      return this;
    }
  }

  private InProcess run(SqlJob.Step step) throws Failure, SQLException {
    PrintStream errors = new PrintStream(err, true, UTF_8);
    try (Connection connection = DriverManager.getConnection(url)) {
      Session session = new Session(connection, new Progress(errors, false), errors);
      try (Interpreter interpreter =
          new Interpreter(Plinth.shared(), session, settings, new Output(out, terminal))) {
        step.run(interpreter);
        status = interpreter.status();
      }
    }
    return this;
  }

  public byte[] bytes() {
    return out.toByteArray();
  }

  public String out() {
    return out.toString(UTF_8);
  }

  public String err() {
    return err.toString(UTF_8);
  }

  public int status() {
    return status;
  }

  /** The output of a run that went well, and so was silent on standard error. */
  public String output() {
    assertThat(err()).isEmpty();
    assertThat(status).isZero();
    return out();
  }

  /** What a run that failed said. */
  public String error() {
    assertThat(status).as(err()).isEqualTo(1);
    return err();
  }
}
