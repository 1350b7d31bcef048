package io.plinth.runtime;

/** Hears how long tasks advance. It is called on the working thread, and must be quick. */
@FunctionalInterface
public interface ProgressListener {
  /**
   * Reports a step; {@code done} equals {@code total} at the last.
   *
   * @param task such as {@code checkpoint} or {@code recovery}
   */
  void progress(String path, String task, long done, long total);
}
