package io.plinth.api;

import java.util.Set;

/**
 * What the services have in common. Publish an implementation as an OSGi service, or to {@link
 * java.util.ServiceLoader}, under {@link Vfs}, {@link LockService}, {@link Journal}, {@link Codec}
 * or {@link Follower}. Providers are thread-safe.
 */
public interface Provider {
  /** The lower-case name that selects this provider in a URI. */
  String name();

  /** The lower-case names of the URI parameters that this provider reads. */
  default Set<String> parameters() {
    return Set.of();
  }

  /**
   * Those of the {@link #parameters} whose values are secret. A secret may also come from a
   * connection's properties, every connection must give it, and Plinth never shows it.
   */
  default Set<String> secrets() {
    return Set.of();
  }
}
