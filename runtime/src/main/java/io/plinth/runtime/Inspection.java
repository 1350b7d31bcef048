package io.plinth.runtime;

import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;

/**
 * What can be learnt of a database without changing, creating or locking anything.
 *
 * @param stack the modules that would serve it
 * @param facts what the installed journals report: see {@link io.plinth.api.Journal#inspect}
 */
public record Inspection(String path, String stack, Map<String, Long> facts) {
  /** Keeps a sorted copy of the facts. */
  public Inspection {
    facts = Collections.unmodifiableMap(new TreeMap<>(facts));
  }
}
