package io.plinth.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;

/** A process that a test talks to. */
final class Run implements AutoCloseable {
  private static final int PATIENCE_SECONDS = 180;

  final Process process;
  final Transcript out;
  final Transcript err;

  Run(Process process) {
    this.process = process;
    this.out = new Transcript(process.getInputStream());
    this.err = new Transcript(process.getErrorStream());
  }

  Run send(String text) throws IOException {
    process.getOutputStream().write(text.getBytes(UTF_8));
    process.getOutputStream().flush();
    return this;
  }

  /** Ends the input, and waits for the process to end. */
  Run finish() throws Exception {
    process.getOutputStream().close();
    try {
      assertThat(process.waitFor(PATIENCE_SECONDS, SECONDS)).as("ended: %s%s", out, err).isTrue();
      out.reader.join();
      err.reader.join();
    } finally {
      close();
    }
    return this;
  }

  /** The output of a run that went well, and so was silent on standard error. */
  String output() {
    assertThat(err.toString()).isEmpty();
    assertThat(process.exitValue()).as("status after %s", out).isZero();
    return out.toString();
  }

  /** The one line of a run that failed. */
  String error(int status) {
    assertThat(err.toString()).startsWith("plinth: ").hasLineCount(1);
    assertThat(process.exitValue()).isEqualTo(status);
    return err.toString().strip();
  }

  @Override
  public void close() {
    process.descendants().forEach(ProcessHandle::destroyForcibly);
    process.destroyForcibly().onExit().join();
  }

  /** All that a stream has delivered so far. */
  static final class Transcript {
    private final StringBuilder text = new StringBuilder();
    private final Thread reader;
    private int seen;
    private boolean ended;

    private Transcript(InputStream stream) {
      reader = Thread.ofPlatform().daemon().start(() -> collect(stream));
    }

    private void collect(InputStream stream) {
      char[] chunk = new char[8192];
      try (Reader in = new InputStreamReader(stream, UTF_8)) {
        for (int count; (count = in.read(chunk)) > 0; ) {
          append(new String(chunk, 0, count), false);
        }
        append("", true);
      } catch (IOException e) {
        append("[" + e + "]", true);
      }
    }

    private synchronized void append(String more, boolean last) {
      text.append(more);
      ended = last;
      notifyAll();
    }

    /** Waits for some text, and returns what came since the last wait, up to its end. */
    synchronized String await(String expected) throws InterruptedException {
      long deadline = System.nanoTime() + SECONDS.toNanos(PATIENCE_SECONDS);
      while (text.indexOf(expected, seen) < 0 && !ended && System.nanoTime() < deadline) {
        NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      }
      assertThat(text.substring(seen)).contains(expected);
      int from = seen;
      seen = text.indexOf(expected, seen) + expected.length();
      return text.substring(from, seen);
    }

    @Override
    public synchronized String toString() {
      return text.toString();
    }
  }
}
