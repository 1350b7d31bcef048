package io.plinth.replica.ship;

import io.plinth.api.CommitSource;
import io.plinth.api.Following;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.replica.store.Failures;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.Waits;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs one database's shipment in rounds, on a thread of its own, and lets others wait for one. */
final class Shipper implements Following {
  private static final Logger LOG = LoggerFactory.getLogger(Shipper.class);

  /** From the start of one round to the next. It leaves the upload some of the second. */
  private static final Duration INTERVAL = Duration.ofMillis(700);

  private static final Duration FIRST_RETRY = Duration.ofMillis(100);
  private static final Duration LAST_RETRY = Duration.ofSeconds(5);

  /** How long a thread may take to end, once its store is closed. */
  private static final Duration WIND_UP = Duration.ofSeconds(1);

  private final String path;
  private final ObjectStore store;
  private final Options options;
  private final Status status;
  private final Upkeep upkeep;
  private final Shipment shipment;
  private final Thread atExit = Waits.thread("plinth-replica-exit", this::shipTheRest);

  /**
   * The last ticket that a waiter has drawn. A round covers the tickets drawn before it begins, and
   * records the last of them in {@link #served} or {@link #failed}.
   */
  private long requested;

  private long served;
  private long failed;
  private volatile boolean stopped;
  private boolean ended;
  private volatile @Nullable StorageException fence;

  private Shipper(CommitSource source, ObjectStore store, Options options, InstantSource clock) {
    this.path = source.path();
    this.store = store;
    this.options = options;
    this.status = new Status(path, store.location(), options.timeout());
    this.upkeep = new Upkeep(store, clock, options.retention(), this::upkeepFailed);
    this.shipment = new Shipment(source, store, upkeep, clock);
  }

  static Shipper start(
      CommitSource source, ObjectStore store, Options options, InstantSource clock) {
    Shipper shipper = new Shipper(source, store, options, clock);
    try {
      var _ = shipper.shipment.prepare();
    } catch (StorageException | IOException e) {
      // The first round tries again.
      shipper.status.roundFailed(Failures.of(e, source.path()), false);
    }
    Waits.thread("plinth-replica", shipper::run).start();
    try {
      Runtime.getRuntime().addShutdownHook(shipper.atExit);
    } catch (IllegalStateException exiting) {
      LOG.debug("{} is opened as the JVM exits, so only closing it ships the rest", source.path());
    }
    return shipper;
  }

  private void run() {
    try {
      Duration retry = FIRST_RETRY;
      while (!stopped && fence == null) {
        long start = System.nanoTime();
        boolean succeeded = round();
        Duration took = Duration.ofNanos(System.nanoTime() - start);
        // Another process's commits must not keep this one reading the whole database all the time.
        Duration rest =
            Collections.max(List.of(INTERVAL.minus(took), shipment.rescanTime().multipliedBy(3)));
        pause(succeeded ? rest : retry, succeeded);
        retry =
            succeeded
                ? FIRST_RETRY
                : Collections.min(List.of(retry.multipliedBy(2), longestRetry()));
      }
    } finally {
      shipment.dropBatch();
      synchronized (this) {
        ended = true;
        notifyAll();
      }
    }
  }

  private Duration longestRetry() {
    return status.error().filter(Shipper::isRival).isPresent() ? INTERVAL : LAST_RETRY;
  }

  private boolean round() {
    long serving;
    synchronized (this) {
      serving = requested;
    }
    status.roundBegins();
    try {
      shipment.run();
      status.roundSucceeded();
      synchronized (this) {
        served = serving;
        notifyAll();
      }
      return true;
    } catch (Throwable thrown) {
      if (!stopped) {
        fail(thrown, serving);
      }
      return false;
    }
  }

  private synchronized void fail(Throwable thrown, long serving) {
    StorageException failure = Failures.of(thrown, path);
    if (!(thrown instanceof IOException || thrown instanceof StorageException)) {
      shipment.distrust();
    }
    status.roundFailed(failure, thrown instanceof Lineage.Fenced);
    if (thrown instanceof Lineage.Fenced) {
      fence = failure;
    }
    failed = failure.code().isBusy() ? failed : serving;
    notifyAll();
  }

  private void upkeepFailed(Throwable thrown) {
    if (!stopped) {
      status.upkeepFailed(Failures.of(thrown, path));
    }
  }

  /** A new waiter ends the pause. After a failure some of it is kept, to spare the store. */
  private synchronized void pause(Duration time, boolean succeeded) {
    if (!succeeded) {
      var _ = Waits.until(this, FIRST_RETRY, () -> stopped || fence != null);
    }
    var _ =
        Waits.until(
            this,
            succeeded ? time : time.minus(FIRST_RETRY),
            () -> stopped || fence != null || requested > Math.max(served, failed));
  }

  @Override
  public void beforeCommit() throws StorageException {
    if (!options.waits()) {
      return;
    }
    StorageException reason =
        fence != null ? fence : status.error().filter(Shipper::isRival).orElse(null);
    if (reason != null) {
      throw new StorageException(
          ResultCode.IOERR, "cannot commit with replica_wait=on: " + reason.getMessage(), reason);
    }
  }

  /** Tells whether a failure is that another process ships this database. */
  private static boolean isRival(StorageException failure) {
    return failure.code() == ResultCode.LOCKED;
  }

  @Override
  public boolean committed() {
    status.committed();
    return options.waits();
  }

  /** A large upload may take any time. The limit is on time with failures, or with no progress. */
  @Override
  public synchronized void awaitCommits() throws StorageException {
    long ticket = ++requested;
    notifyAll();
    while (true) {
      long progress = shipment.progress();
      long failures = status.failedRounds();
      boolean over = Waits.until(this, options.timeout(), () -> served >= ticket || ended);
      if (served >= ticket) {
        return;
      }
      if (over || progress == shipment.progress() || failures != status.failedRounds()) {
        throw notShipped();
      }
    }
  }

  private StorageException notShipped() {
    Optional<StorageException> error = status.error();
    return new StorageException(
        ResultCode.IOERR,
        "the replica %s lacks the latest commits of %s: %s"
            .formatted(
                store.location(),
                path,
                error
                    .map(StorageException::getMessage)
                    .orElse(
                        "they were not shipped within "
                            + options.timeout().toMillis()
                            + " ms (replica_timeout)")),
        error.orElse(null));
  }

  @Override
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    if (name.equals("replica_sync")) {
      awaitCommits();
      return Optional.of(Long.toString(shipment.shipped()));
    }
    if (Options.PARAMETERS.contains(name)) {
      throw new StorageException(
          ResultCode.ERROR, name + " is a parameter of the URI of " + path + ", not a pragma");
    }
    return name.equals("replica_status")
        ? Optional.of(status.describe(shipment.shipped()))
        : Optional.empty();
  }

  @Override
  public Map<String, Long> gauges() {
    return status.gauges(shipment.shipped(), store.requests());
  }

  /**
   * Tries once to ship the last commits, at close or at exit. A failure is only logged, since the
   * commits are safe in the database.
   */
  private void shipTheRest() {
    long end = System.nanoTime() + options.timeout().toNanos();
    Supplier<Duration> left = () -> Duration.ofNanos(end - System.nanoTime());
    if (!awaitRound(left.get())) {
      if (!stopped) {
        LOG.warn("closing, though {}. They stay in the database", notShipped().getMessage());
      }
      return;
    }
    // Or a program that never runs for long would never make a snapshot, and nothing would expire.
    if (upkeep.awaitIdle(left.get()) && upkeep.wantsQuickSnapshot() && awaitRound(left.get())) {
      var _ = upkeep.awaitIdle(left.get());
    }
  }

  /** Returns false if the next round fails, or does not end in time. */
  private synchronized boolean awaitRound(Duration limit) {
    long ticket = ++requested;
    notifyAll();
    var _ = Waits.until(this, limit, () -> Math.max(served, failed) >= ticket || ended);
    return served >= ticket;
  }

  @Override
  public void close(boolean last) throws StorageException {
    if (last) {
      shipTheRest();
    } else if (!awaitRound(WIND_UP)) { // No successor comes if the framework is stopping.
      LOG.debug("leaving the last commits of {} to a successor", path);
    }
    try {
      Runtime.getRuntime().removeShutdownHook(atExit);
    } catch (IllegalStateException exiting) {
      LOG.debug("{} is closed as the JVM exits", path);
    }
    synchronized (this) {
      stopped = true;
      notifyAll();
    }
    store.close();
    try {
      shipment.close();
    } finally {
      synchronized (this) {
        var _ = Waits.until(this, last ? WIND_UP : FIRST_RETRY, () -> ended);
      }
      var _ = upkeep.awaitIdle(last ? WIND_UP : Duration.ZERO);
    }
  }
}
