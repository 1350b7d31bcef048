package io.plinth.tck;

import io.plinth.api.StorageException;

/** What a hook wants done with a call. */
public sealed interface Verdict {
  /** Make the call. */
  Verdict PROCEED = new Proceed();

  /** Report success without making the call. Only for a call that returns nothing. */
  Verdict SKIP = new Skip();

  /** The type of {@link #PROCEED}. */
  record Proceed() implements Verdict {}

  /** The type of {@link #SKIP}. */
  record Skip() implements Verdict {}

  /** Write only the first bytes of the buffer, and then fail. Only for a write. */
  record PartialWrite(long bytes, StorageException failure) implements Verdict {}
}
