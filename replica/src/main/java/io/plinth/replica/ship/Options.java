package io.plinth.replica.ship;

import io.plinth.api.Parameters;
import io.plinth.api.StorageException;
import io.plinth.replica.store.ReplicaUrl;
import java.time.Duration;
import java.util.Set;

/**
 * A URI's settings for shipping.
 *
 * @param waits whether a commit returns only once it is in the store
 * @param retention how far back a restore must be able to go
 */
record Options(boolean waits, Duration timeout, Duration retention) {
  static final String RESTORE = "replica_restore";
  static final Set<String> PARAMETERS = Set.of("replica_wait", "replica_retention", RESTORE);

  static Options of(Parameters parameters, ReplicaUrl url) throws StorageException {
    var _ = parameters.flag(RESTORE, false); // Refuse a typo now, not once the file is lost.
    return new Options(
        parameters.flag("replica_wait", false),
        url.timeout(),
        Duration.ofHours(ReplicaUrl.number(parameters, "replica_retention", 24, "hours")));
  }
}
