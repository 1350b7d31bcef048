package io.plinth.replica.ship;

import io.plinth.api.StorageException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** How far a replica lags, and what has gone wrong. It logs a stall once a minute, and its end. */
final class Status {
  private static final Logger LOG = LoggerFactory.getLogger(Status.class);
  private static final long REMINDER = Duration.ofMinutes(1).toNanos();
  private static final long NEVER = Long.MIN_VALUE;

  private final String database;
  private final String replica;
  private final Duration stall;

  /** When the oldest commit was made that no round has taken up, and the oldest that one has. */
  private volatile long waitingSince = NEVER;

  private volatile long shippingSince = NEVER;
  private volatile long warnedAt = NEVER;
  private @Nullable StorageException error;
  private long failedRounds;
  private long failedUpkeeps;
  private @Nullable StorageException upkeepError;

  Status(String database, String replica, Duration stall) {
    this.database = database;
    this.replica = replica;
    this.stall = stall;
  }

  /** Also notices a store that hangs, since the thread that waits for it cannot. */
  void committed() {
    if (waitingSince == NEVER) {
      waitingSince = System.nanoTime();
    }
    if (shippingSince != NEVER && lag().compareTo(stall) > 0) {
      warn("it is not keeping up");
    }
  }

  void roundBegins() {
    shippingSince = shippingSince == NEVER ? waitingSince : shippingSince;
    waitingSince = NEVER;
  }

  synchronized void roundSucceeded() {
    shippingSince = NEVER;
    error = null;
    if (warnedAt != NEVER) {
      warnedAt = NEVER;
      LOG.info("the replica {} has caught up with {}", replica, database);
    }
  }

  /** A locked database is routine, and counts only once it has lasted. */
  synchronized void roundFailed(StorageException failure, boolean forGood) {
    shippingSince = shippingSince == NEVER ? System.nanoTime() : shippingSince;
    if (!failure.code().isBusy() || lag().compareTo(stall) > 0) {
      error = failure;
      failedRounds++;
      if (forGood) {
        LOG.error("{}", failure.getMessage());
      } else {
        warn(failure.getMessage());
      }
    }
  }

  synchronized void upkeepFailed(StorageException failure) {
    upkeepError = failure;
    failedUpkeeps++;
    LOG.warn(
        "compacting the replica {} failed, and will be tried again: {}",
        replica,
        failure.getMessage());
  }

  private void warn(String reason) {
    long now = System.nanoTime();
    if (warnedAt == NEVER || now - warnedAt > REMINDER) {
      warnedAt = now;
      LOG.warn(
          "the replica {} of {} is stalled, {} ms behind: {}",
          replica,
          database,
          lag().toMillis(),
          reason);
    }
  }

  private Duration lag() {
    long shipping = shippingSince;
    long since = shipping == NEVER ? waitingSince : shipping;
    return Duration.ofNanos(since == NEVER ? 0 : System.nanoTime() - since);
  }

  synchronized long failedRounds() {
    return failedRounds;
  }

  /** Why the last round failed, if it did. */
  synchronized Optional<StorageException> error() {
    return Optional.ofNullable(error);
  }

  synchronized Map<String, Long> gauges(long shipped, long requests) {
    return Map.of(
        "replica_lag",
        lag().toMillis(),
        "replica_shipped",
        shipped,
        "replica_error",
        error == null ? 0L : error.code().value(),
        "replica_errors",
        failedRounds + failedUpkeeps,
        "replica_requests",
        requests);
  }

  synchronized String describe(long shipped) {
    return "%s has transaction %d, and is %d ms behind"
            .formatted(replica, shipped, lag().toMillis())
        + (error == null ? "" : ". Shipping fails: " + error.getMessage())
        + (upkeepError == null
            ? ""
            : ". The last failure to compact it: " + upkeepError.getMessage());
  }
}
