package io.plinth.cli.text;

import io.plinth.runtime.ProgressListener;
import java.io.PrintStream;

/**
 * Shows how a long task, such as a checkpoint, advances, on one line of a terminal that it then
 * clears.
 */
public final class Progress implements ProgressListener {
  private final PrintStream screen;
  private final boolean atTerminal;
  private boolean paused;
  private String shown = "";

  public Progress(PrintStream screen, boolean atTerminal) {
    this.screen = screen;
    this.atTerminal = atTerminal;
  }

  /** Whether a person is watching. */
  public boolean atTerminal() {
    return atTerminal;
  }

  @Override
  public synchronized void progress(String path, String task, long done, long total) {
    if (done >= total) {
      clear();
    } else if (atTerminal && !paused) {
      // No path: a line that wraps could not be cleared.
      show(task + " " + done * 100 / total + "%");
    }
  }

  /** Keeps background work from writing over a prompt. */
  public synchronized void pause(boolean on) {
    clear();
    paused = on;
  }

  public synchronized void clear() {
    show("");
  }

  private void show(String line) {
    if (!line.equals(shown)) {
      screen.print("\r" + " ".repeat(shown.length()) + "\r" + line);
      screen.flush();
      shown = line;
    }
  }
}
