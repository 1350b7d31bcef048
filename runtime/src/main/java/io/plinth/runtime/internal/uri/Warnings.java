package io.plinth.runtime.internal.uri;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;

/** Warns about a URI once, though a pool opens it again and again. */
public final class Warnings {
  private static final int REMEMBERED = 1000;
  private static final Set<String> GIVEN = ConcurrentHashMap.newKeySet();

  private Warnings() {}

  /** Logs a warning, unless it has been given already. */
  public static void once(Logger log, String message) {
    if (GIVEN.size() > REMEMBERED) {
      GIVEN.clear();
    }
    if (GIVEN.add(message)) {
      log.warn("{}", message);
    }
  }
}
