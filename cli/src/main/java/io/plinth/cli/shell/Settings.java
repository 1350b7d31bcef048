package io.plinth.cli.shell;

import io.plinth.cli.rows.Display;
import io.plinth.cli.text.Encoding;

/** What the command line sets, and dot commands may change. */
public final class Settings {
  public final Display display = new Display();

  /**
   * True for {@code plinth DATABASE}, and false for {@code plinth sql}, whose defaults and output
   * differ.
   */
  public final boolean likeSqlite3;

  /** Whether a script ends at its first failure. */
  public boolean bail;

  /** Whether a failure may take more than one line, to show its place in the statement. */
  public boolean caret;

  public boolean readOnly;
  public Encoding encoding = Encoding.DEFAULT;
  boolean timer;

  public Settings(boolean likeSqlite3) {
    this.likeSqlite3 = likeSqlite3;
    this.bail = !likeSqlite3;
    this.caret = likeSqlite3;
  }
}
