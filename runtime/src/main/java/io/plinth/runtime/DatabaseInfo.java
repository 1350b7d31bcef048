package io.plinth.runtime;

import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;

/**
 * An open database.
 *
 * @param stack its modules, such as {@code vfs=async base=unix journal=wal}
 * @param counters {@code commits}, {@code syncs}, {@code lock_waits} and {@code swaps} since it was
 *     opened; and {@code log_size} and {@code queue_depth}, in bytes. Modules may add their own.
 */
public record DatabaseInfo(String path, String stack, int connections, Map<String, Long> counters) {
  /** Keeps a sorted copy of the counters. */
  public DatabaseInfo {
    counters = Collections.unmodifiableMap(new TreeMap<>(counters));
  }
}
