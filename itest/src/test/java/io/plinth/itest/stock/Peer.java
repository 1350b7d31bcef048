package io.plinth.itest.stock;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;

/** A process that runs SQL on request, with stock SQLite or with Plinth. It may be this one. */
public final class Peer implements AutoCloseable {
  public enum Engine {
    STOCK,
    PLINTH
  }

  private static final String ENDED = "\0";
  private static final String START_OF_CRASH_REPORT = "#";

  private final Engine engine;
  private final Commands local;
  private final Process process;
  private final BlockingQueue<String> answers = new LinkedBlockingQueue<>();
  private final Queue<String> logged = new ConcurrentLinkedQueue<>();
  private volatile String crashReport = "";

  private Peer(Engine engine, Process process) {
    this.engine = engine;
    this.process = process;
    this.local = process == null ? new Commands() : null;
  }

  public static Peer inThisJvm(Engine engine) {
    return new Peer(engine, null);
  }

  /** Returns at once; the first request waits for the JVM. It ends, at the latest, with ours. */
  public static Peer start(Engine engine, ProcessBuilder command) throws IOException {
    Peer peer = new Peer(engine, command.start());
    Thread.ofPlatform().daemon().start(peer::listen);
    Thread.ofPlatform().daemon().start(peer::relayErrors);
    return peer;
  }

  private void listen() {
    try (BufferedReader lines = process.inputReader(UTF_8)) {
      for (String line; (line = lines.readLine()) != null; ) {
        if (line.equals(START_OF_CRASH_REPORT)) {
          crashReport = lines.lines().collect(Collectors.joining("\n", "\n", ""));
        } else {
          answers.add(line);
        }
      }
    } catch (IOException e) {
      System.err.println(this + ": " + e);
    }
    answers.add(ENDED);
  }

  private void relayErrors() {
    try (BufferedReader lines = process.errorReader(UTF_8)) {
      for (String line; (line = lines.readLine()) != null; ) {
        System.err.println(this + ": " + line);
        logged.add(line);
      }
    } catch (IOException e) {
      System.err.println(this + ": " + e);
    }
  }

  /** Returns the lines that the process has logged so far and that contain some text. */
  public List<String> logged(String text) throws Exception {
    String marker = "marker " + System.nanoTime();
    tell("print-stderr", marker);
    PeerTests.await("the log of " + this, () -> logged.contains(marker));
    return logged.stream().filter(line -> line.contains(text)).toList();
  }

  String url(String path, String parameters) {
    return (engine == Engine.STOCK ? "jdbc:sqlite:file:" : "jdbc:plinth:file:")
        + path
        + "?"
        + (parameters.contains("busy_timeout") ? "" : "busy_timeout=0&")
        + parameters;
  }

  /** Opens a connection that does not wait for locks, unless the parameters say so. */
  public Client open(Object path, String parameters) {
    Client client = new Client(this);
    String url = url(path.toString(), parameters);
    assertThat(client.connect(url)).as("%s %s", url, client.message()).isEmpty();
    return client;
  }

  /** Opens, asks and closes. Returns the rows, or the name of the first failure's code. */
  public String ask(Object path, String parameters, String sql) {
    try (Client client = new Client(this)) {
      String refusal = client.connect(url(path.toString(), parameters));
      return refusal.isEmpty() ? client.ask(sql) : refusal;
    }
  }

  /** Opens, runs statements that must succeed, and closes. */
  public void run(Object path, String parameters, String script) {
    try (Client client = open(path, parameters)) {
      client.run(script);
    }
  }

  /** Sends a request that must succeed. */
  public void tell(String... words) {
    assertThat(send(words)).as("%s: %s", this, List.of(words)).isEmpty();
  }

  public String send(String... words) {
    if (local != null) {
      return local.answer(words);
    }
    try {
      String line = String.join("\t", words).replace('\n', ' ') + "\n";
      process.getOutputStream().write(line.getBytes(UTF_8));
      process.getOutputStream().flush();
      String answer = answers.poll(PeerTests.SOAK ? 20 : 3, TimeUnit.MINUTES);
      if (answer == null || answer.equals(ENDED)) {
        kill();
        throw new AssertionError(
            this + (answer == null ? " hung at " : " died at ") + line + crashReport);
      }
      return answer;
    } catch (IOException | InterruptedException e) {
      throw new AssertionError(this + " is out of reach", e);
    }
  }

  public long pid() {
    return process == null ? ProcessHandle.current().pid() : process.pid();
  }

  boolean alive() {
    return process == null || process.isAlive();
  }

  /** Sends SIGKILL, and waits until the process has let go of everything. */
  void kill() {
    // Not Process.destroyForcibly, which also closes the streams under the threads that read them.
    process.toHandle().destroyForcibly();
    // Not onExit: once the process has ended, that may wait for another that has reused its pid.
    try {
      process.waitFor();
    } catch (InterruptedException e) {
      throw new AssertionError(this + " may still be running", e);
    }
  }

  /** Has the JVM exit normally, with its connections still open. */
  void exit() throws IOException, InterruptedException {
    process.getOutputStream().close();
    assertThat(process.waitFor(3, TimeUnit.MINUTES)).as("%s has exited", this).isTrue();
    assertThat(process.exitValue()).isZero();
  }

  @Override
  public void close() {
    if (process == null) {
      tell("reset");
    } else {
      kill();
    }
  }

  @Override
  public String toString() {
    return engine + " " + pid();
  }
}
