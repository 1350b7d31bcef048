package io.plinth.replica.store;

import java.io.IOException;

/** A replica lacks a file that it needs. If the file was merged away, a new listing shows that. */
public final class MissingFile extends IOException {
  private static final long serialVersionUID = 1;

  public MissingFile(String message) {
    super(message);
  }
}
