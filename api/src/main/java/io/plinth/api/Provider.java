package io.plinth.api;

import java.util.Set;

/**
 * What the three services have in common. Publish an implementation as an OSGi service, or to
 * {@link java.util.ServiceLoader}, under {@link Vfs}, {@link LockService} or {@link Journal}.
 * Providers are thread-safe.
 */
public interface Provider {
  /** The lower-case name that selects this provider in a URI. */
  String name();

  /** The lower-case names of the URI parameters that this provider reads. */
  default Set<String> parameters() {
    return Set.of();
  }
}
