package io.plinth.replica.ltx;

import java.io.IOException;

/** A replica's file is not as it was written. Trying again will not help. */
public final class DamagedFile extends IOException {
  private static final long serialVersionUID = 1;

  /** Takes the file's full name, and what is wrong with it. */
  public DamagedFile(String file, String reason) {
    super(file + " is damaged: " + reason);
  }
}
