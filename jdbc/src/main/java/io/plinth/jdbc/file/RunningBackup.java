package io.plinth.jdbc.file;

import io.plinth.runtime.internal.DriverSession;

/** Notices that a backup has had to start over, as it does if its source changes between steps. */
public final class RunningBackup {
  private boolean running;

  /** The source's version at the first step, or -1 before that. */
  private long version;

  RunningBackup() {}

  /** Notes that the running statement is a backup. */
  public void begin() {
    running = true;
    version = -1;
  }

  /** Called after each read. Returns false if no backup is running. */
  boolean hasRestarted(DriverSession source) {
    if (running && version < 0) {
      version = source.version();
    }
    return running && version != source.version();
  }

  void end() {
    running = false;
  }
}
