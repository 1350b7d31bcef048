package io.plinth.runtime.internal.wiring;

import io.plinth.api.Provider;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.ProgressListener;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.lock.TransactionOrder;
import io.plinth.runtime.internal.lock.WriterQueue;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What a database's sessions share, and the gate through which they reach its current stack. */
public final class Database implements Registry.User {
  private static final Logger LOG = LoggerFactory.getLogger(Database.class);
  private static final int HEAP_TO_CLOSE = 512 << 10;
  private static final Duration UNLIMITED = Duration.ofDays(36500);

  public final String path;
  final StackPlan plan;
  final ProgressListener progress;
  public final Counters counters = new Counters();
  public final WriterQueue writers = new WriterQueue();
  public final TransactionOrder order = new TransactionOrder();
  public final Registry registry;
  public final FollowerSlot follower = new FollowerSlot(this);
  public final ModuleParameters parameters = new ModuleParameters();

  /** Whether any session has ever asked to keep its locks between transactions. */
  public volatile boolean hasKeptLocks;

  final Members members = new Members();

  private @Nullable Stack stack;

  /** The file that the last stack had open, if it was closed for a successor. */
  volatile FileIdentity handedOver = FileIdentity.UNKNOWN;

  /** How many callers have entered the stack and not left it. */
  private int inside;

  /** Whether some thread is opening or closing the stack. */
  private boolean changing;

  /** Whether the stack must make way for a swap. New transactions wait for that. */
  private volatile boolean retiring;

  /** Whether the stack should be replaced when it is next idle. Nobody waits for that. */
  private volatile boolean needsReopening;

  /** Whether a connection that may write has joined, so that a new stack must be writable. */
  private volatile boolean expectsWriter;

  /** Never read. A store to it keeps the JIT from leaving an allocation out. */
  @SuppressWarnings("UnusedVariable")
  private volatile byte @Nullable [] spare;

  private long generation;

  /** Whether the file was found deleted, renamed or replaced as a stack closed. */
  private boolean gone;

  /** A failure in closing a stack, which the next caller to enter or the last to close gets. */
  private @Nullable StorageException unreported;

  /**
   * Whether that failure has lost commits, and so is given to every caller until the last close.
   */
  private boolean lostCommits;

  /** A session, as far as swapping and closing need to know it. */
  public interface Member {
    Settings settings();

    /** Takes any open transaction away for a swap, unless a call is under way just now. */
    void revoke();

    /** Ends any transaction, and leaves the database. */
    void close() throws StorageException;
  }

  Database(String path, StackPlan plan, Registry registry, ProgressListener progress) {
    this.path = path;
    this.plan = plan;
    this.registry = registry;
    this.progress = progress;
  }

  void expectWriter() {
    expectsWriter = true;
  }

  boolean expectsWriter() {
    return expectsWriter;
  }

  <P extends Provider> P acquire(Class<P> kind, String name, boolean inFlight) {
    return registry.acquire(kind, name, this, inFlight);
  }

  /** Reports how far a long task has come. */
  public void report(String task, long done, long total) {
    progress.progress(path, task, done, total);
  }

  void add(Member member) {
    members.add(member);
    synchronized (this) {
      notifyAll();
    }
  }

  public List<Member> members() {
    return members.list();
  }

  boolean unused() {
    return members.isEmpty();
  }

  /**
   * Returns the stack, which stays open until {@link #leave}.
   *
   * @param inFlight whether the caller is within a transaction on another database. It then goes
   *     ahead of a swap, which may be waiting for that very transaction.
   * @throws Registry.Missing if a module that the stack needs is not installed
   */
  public Stack enter(boolean inFlight) throws StorageException {
    if (needsReopening) {
      replace(); // There may have been no memory for that when it was last idle.
    }
    Stack open = enterOrClaim(inFlight);
    return open != null ? open : build(null, inFlight);
  }

  /**
   * Enters for a connection that is being opened, and tells whether that is the first. Returns null
   * if the path no longer leads to the other connections' file.
   */
  @Nullable Entered enterToOpen(StackPlan opener, boolean inFlight) throws StorageException {
    try {
      Stack open = enterOrClaim(inFlight);
      if (open != null || members.anyAdmitted()) {
        return new Entered(open != null ? open : build(null, inFlight), false);
      }
    } catch (StorageException e) {
      if (e.code() != ResultCode.READONLY_DBMOVED) {
        throw e;
      }
      synchronized (this) {
        gone = true; // The newcomer may create a file there, which these must not take for theirs.
      }
      return null;
    }
    follower.clear();
    follower.codec = null;
    parameters.reset(opener.uri().parameters());
    return new Entered(build(opener, inFlight), true);
  }

  record Entered(Stack stack, boolean first) {}

  /** Returns null if there is no stack, and the caller now has the duty to build it. */
  private synchronized @Nullable Stack enterOrClaim(boolean inFlight) throws StorageException {
    if (changing || retiring) {
      Duration limit = registry.drainLimit().multipliedBy(3);
      BooleanSupplier passable = () -> !changing && (inFlight || !retiring);
      if (!new Deadline(limit).until(this, passable) && retiring) {
        throw new StorageException(
            ResultCode.BUSY,
            "cannot use "
                + path
                + " yet: its modules are being swapped, and a call into one is stuck");
      }
      var _ = new Deadline(UNLIMITED).until(this, () -> !changing);
    }
    StorageException failure = unreported;
    if (lostCommits && failure != null) {
      throw new StorageException(failure.code(), failure.getMessage(), failure);
    }
    unreported = null;
    if (failure != null || gone) {
      throw failure != null ? failure : Stack.moved(path);
    }
    changing = stack == null;
    inside += stack == null ? 0 : 1;
    return stack;
  }

  private Stack build(@Nullable StackPlan opener, boolean inFlight) throws StorageException {
    Stack built = null;
    try {
      if (opener == null && handedOver.isReplacedAt(path)) {
        throw Stack.moved(path);
      }
      built = follower.openStack(opener, inFlight);
      handedOver = FileIdentity.UNKNOWN;
      return built;
    } finally {
      try {
        if (built == null) {
          registry.release(this);
        }
      } finally {
        synchronized (this) {
          stack = built;
          inside += built == null ? 0 : 1;
          settle(built == null);
        }
      }
    }
  }

  private void settle(boolean generationOver) {
    if (generationOver) {
      generation++;
      retiring = false;
      needsReopening = false;
    }
    changing = false;
    notifyAll();
  }

  /** Returns the stack if it is open now, to be left like any other; or null. */
  public synchronized @Nullable Stack enterIfOpen() {
    if (changing || stack == null || unused()) {
      return null;
    }
    inside++;
    return stack;
  }

  /** As {@link #enter}, or null if that might do more than return the open stack. */
  public synchronized @Nullable Stack enterIfSettled() {
    return retiring || needsReopening || unreported != null || gone ? null : enterIfOpen();
  }

  /**
   * Tells whether new transactions have to wait until the open ones have made way for a swap. It
   * takes no lock, since a virtual thread asks while it may lose its carrier.
   */
  public boolean isRetiring() {
    return retiring;
  }

  /** Undoes one {@link #enter}. The last to leave closes a stack that is due for replacement. */
  public void leave() {
    boolean due;
    synchronized (this) {
      due = --inside == 0 && (retiring || needsReopening) && !unused();
      if (inside == 0 && members.isEmpty()) {
        notifyAll();
      }
    }
    if (due) {
      replace();
    }
  }

  /**
   * As {@link #leave}, for a session that is closing. If it is the last, the stack stays for {@link
   * #closeIfUnused}, which reports what a replacement would only log.
   */
  public void leaveToClose(Member member) {
    members.remove(member);
    leave();
  }

  /** Has the stack closed and opened afresh, as soon as no transaction is using it. */
  public synchronized void recycle() {
    needsReopening = true;
  }

  synchronized boolean isShut() {
    return stack == null && !changing;
  }

  synchronized boolean gone() {
    return gone;
  }

  /** Closes the stack while connections are still open. The next transaction opens one. */
  private void replace() {
    try {
      shut(() -> retiring || needsReopening, true);
    } catch (StorageException e) {
      LOG.warn("closing the modules of {} failed", path, e);
      synchronized (this) {
        unreported = e;
      }
    }
    moduleArrived();
  }

  /** Closes the stack if the last connection has gone. */
  void closeIfUnused() throws StorageException {
    if (follower.isFilled() && unused()) {
      reopen(true); // After a swap, the follower still has its last work to do.
    }
    synchronized (this) {
      var _ = new Deadline(UNLIMITED).until(this, () -> !unused() || (!changing && inside == 0));
    }
    shut(this::unused, false);
    if (!unused() && isRetiring()) {
      replace(); // A newcomer is waiting for the swap that the last to leave has left to this call.
    }
    synchronized (this) {
      StorageException failure = unreported;
      if (failure != null && unused()) {
        unreported = null;
        lostCommits = false;
        throw failure;
      }
    }
  }

  private void shut(BooleanSupplier wanted, boolean continuing) throws StorageException {
    Stack old;
    boolean swap;
    synchronized (this) {
      old = stack;
      swap = retiring;
      if (old == null || changing || inside > 0 || !wanted.getAsBoolean()) {
        return;
      }
      if (needsReopening && !swap && !heapHasRoom()) {
        return;
      }
      changing = true;
      if (!continuing) {
        follower.clear();
      }
    }
    boolean moved = false;
    try (Volume _ = old.volume) {
      if (swap) {
        counters.swaps.incrementAndGet();
        LOG.info("swapping the modules of {} ({})", path, old.describe());
      }
      if (continuing) {
        moved = handOver(old);
        flush(old.volume);
      } else {
        old.closeFiles(members.lastToLeave());
      }
    } catch (Throwable e) {
      throw StorageException.from(e, path);
    } finally {
      synchronized (this) {
        stack = null;
        gone |= moved;
      }
      try {
        registry.release(this);
      } finally {
        synchronized (this) {
          settle(true);
        }
      }
    }
  }

  private void flush(Volume volume) throws StorageException {
    try {
      volume.flush();
    } catch (StorageException e) {
      synchronized (this) {
        unreported = e; // Before the next caller can open another stack.
        lostCommits = true;
      }
      throw e;
    }
  }

  /** A close that ran out of memory half way would leave locks that nothing can release. */
  private boolean heapHasRoom() {
    try {
      spare = new byte[HEAP_TO_CLOSE];
      return true;
    } catch (OutOfMemoryError full) {
      return false;
    } finally {
      spare = null;
    }
  }

  /**
   * Closes the files for a successor to open, and tells whether it would find another database. A
   * failure here loses nothing, as a log that can't be emptied stays. Only the volume, with its
   * deferred writes, has failures that a connection must be told of.
   */
  private boolean handOver(Stack old) {
    boolean moved = false;
    try {
      try {
        handedOver = old.identity();
        moved = old.file.moved();
      } finally {
        old.closeFiles(null);
      }
    } catch (Throwable e) {
      LOG.warn("closing {} in order to reopen it failed", path, e);
    }
    return moved;
  }

  @Override
  public void retire() {
    long retired;
    synchronized (this) {
      if (retiring || (stack == null && !changing)) {
        return;
      }
      retiring = true;
      retired = generation;
    }
    inBackground(() -> drain(retired));
  }

  private static void inBackground(Runnable task) {
    Thread thread =
        Thread.ofPlatform()
            .daemon()
            .name("plinth-swap")
            .inheritInheritableThreadLocals(false)
            .unstarted(task);
    thread.setContextClassLoader(null);
    thread.start();
  }

  /**
   * Waits until the retired stack is closed, and revokes the transactions that outlast the drain
   * limit. The last transaction to leave closes the stack, or else this thread does.
   */
  private void drain(long retired) {
    Deadline waiting = new Deadline(registry.drainLimit());
    while (true) {
      replace();
      synchronized (this) {
        if (waiting.until(this, () -> generation != retired)) {
          break;
        }
      }
      members.list().forEach(Member::revoke);
      waiting = new Deadline(Duration.ofMillis(10));
    }
    reopen(false);
  }

  /** A lock service and a follower work between transactions, so they can't wait for the next. */
  private boolean worksWhileIdle() {
    return plan.lock() != null || follower.isFilled();
  }

  /** Reopens a closed stack in the background, if it has modules that work while it is idle. */
  public void moduleArrived() {
    synchronized (this) {
      if (!worksWhileIdle() || stack != null) {
        return;
      }
    }
    inBackground(() -> reopen(false));
  }

  private void reopen(boolean toClose) {
    synchronized (this) {
      if (toClose) {
        var _ = new Deadline(UNLIMITED).until(this, () -> !changing);
      }
      boolean wanted = toClose ? unused() : members.anyAdmitted();
      if (!worksWhileIdle() || !wanted || gone || changing || stack != null) {
        return;
      }
      changing = true;
    }
    try {
      var _ = build(null, false);
      leave();
    } catch (Throwable e) {
      if (toClose) {
        LOG.warn("closing {} without its follower, which may lack the last commits", path, e);
      } else {
        LOG.debug("{} stays closed until its next transaction, which will report why", path, e);
      }
    }
  }

  public DatabaseInfo info() {
    Map<String, Long> values = new HashMap<>(counters.read());
    String modules = "none, until the next transaction";
    Stack open = enterIfOpen();
    if (open != null) {
      try {
        modules = open.describe();
        values.putAll(open.gauges());
      } catch (RuntimeException e) {
        LOG.warn("a module of {} failed to give its measurements, which are left out", path, e);
      } finally {
        leave();
      }
    }
    return new DatabaseInfo(path, modules, members.size(), values);
  }

  @Override
  public String toString() {
    return path;
  }
}
