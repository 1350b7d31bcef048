package io.plinth.runtime;

/** A module's place in a runtime. */
public interface Registration extends AutoCloseable {
  /**
   * Withdraws the module, and returns when no database uses it. Transactions in flight finish on
   * it, unless they outlast the drain limit. If a call into a module is stuck, this gives up after
   * three times that limit and logs a warning.
   */
  @Override
  void close();
}
