package io.plinth.runtime.internal.uri;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;

/** Warns about a database once, though a pool opens it again and again. */
public final class Warnings {
  private static final int REMEMBERED = 1000;
  private static final Set<String> GIVEN = ConcurrentHashMap.newKeySet();

  private Warnings() {}

  /** Logs a warning, unless it has been given already. */
  public static void once(Logger log, String message) {
    if (isNew(message)) {
      log.warn("{}", message);
    }
  }

  /** As {@link #once}, for a caller whose locks a log appender might need. */
  public static void onceInBackground(Logger log, String message) {
    if (isNew(message)) {
      try {
        Thread.ofPlatform().daemon().name("plinth-warning").start(() -> log.warn("{}", message));
      } catch (OutOfMemoryError noThread) {
        log.warn("{}", message);
      }
    }
  }

  private static boolean isNew(String message) {
    if (GIVEN.size() > REMEMBERED) {
      GIVEN.clear();
    }
    return GIVEN.add(message);
  }
}
