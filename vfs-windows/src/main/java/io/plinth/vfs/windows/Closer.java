package io.plinth.vfs.windows;

import java.io.Closeable;
import java.io.IOException;
import java.util.List;

/** Closes several things, going on past failures. */
final class Closer {
  private Closer() {}

  static void closeAll(List<? extends Closeable> all) throws IOException {
    IOException failure = null;
    for (Closeable each : all) {
      try {
        each.close();
      } catch (IOException | RuntimeException e) {
        if (failure == null) {
          failure = e instanceof IOException io ? io : new IOException(e);
        } else {
          failure.addSuppressed(e);
        }
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  /** Cleans up after a failure, without hiding it. */
  static void closeAfter(Throwable failure, Closeable resource) {
    try {
      resource.close();
    } catch (IOException | RuntimeException e) {
      failure.addSuppressed(e);
    }
  }
}
