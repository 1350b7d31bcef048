package io.plinth.tck;

/**
 * Runs around each call of a {@link FaultyVfs}, on the calling thread and under none of the
 * wrapper's locks. It may block, take a {@linkplain SimulatedDisk#crash crash image}, or throw. A
 * {@link io.plinth.api.StorageException}, an unchecked exception or an error reaches the caller as
 * it is; any other exception arrives as the cause of an {@code IOERR}.
 */
@FunctionalInterface
public interface IoHook {
  /** Lets every call through. */
  IoHook NONE = call -> Verdict.PROCEED;

  /** Decides what becomes of a call. If this throws, the call is not made. */
  Verdict before(IoCall call) throws Exception;

  /** Runs when a call has succeeded. If this throws, the call took effect yet seems to fail. */
  default void after(IoCall call) throws Exception {}
}
