package io.plinth.asyncio.internal;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import io.plinth.asyncio.AsyncControl.Halt;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One database's queued operations, and the waiting between their callers and their writer. */
final class Backlog {
  private static final Logger LOG = LoggerFactory.getLogger(Backlog.class);

  /** How long a transaction gets to finish, and to be joined by others, before it is written. */
  private static final long GATHER = MILLISECONDS.toNanos(2);

  /** How long an idle writer waits for more before its thread ends. */
  private static final long LINGER = MILLISECONDS.toNanos(1000);

  private static final long FOREVER = Long.MAX_VALUE;

  private final Volume base;
  private volatile @Nullable Handle written;
  private final Deque<Operation> operations = new ArrayDeque<>();
  private final List<Failures.Step> whenEmpty = new ArrayList<>();
  private String database = "a database";
  private long depth;

  // Running counts of operations. A caller is waiting for the first `demanded` of them, so the
  // writer carries those out even while it is halted.
  private long added;
  private long retired;
  private long demanded;

  private long limit = 16 << 20;
  private long delayMillis;
  private Halt halt = Halt.NEVER;
  private boolean halted;
  private boolean writeThrough;
  private boolean closed;
  private @Nullable Thread writer;
  private @Nullable StorageException failure;

  Backlog(Volume base) {
    this.base = base;
  }

  /** Names the database in messages. */
  synchronized void name(String path) {
    database = path;
  }

  /** Notes the handle through which the database is written. */
  void database(Handle handle) {
    written = handle;
  }

  /**
   * Throws if the commits would vanish with the file, and their journal could harm its successor.
   */
  void requireUnmoved() throws StorageException {
    Handle file = written;
    if (file != null && file.moved()) {
      throw new StorageException(
          ResultCode.READONLY_DBMOVED,
          file.inode().path() + " was deleted or renamed while commits were queued");
    }
  }

  synchronized String name() {
    return database;
  }

  /** Has a step run, under this monitor, whenever the last queued operation is gone. */
  synchronized void whenEmpty(Failures.Step step) {
    whenEmpty.add(step);
  }

  /** Throws if the writer has failed. */
  synchronized void check() throws StorageException {
    if (failure != null) {
      throw new StorageException(
          // Nobody must take this for contention and try again.
          failure.code().isBusy() ? ResultCode.IOERR : failure.code(),
          "background writing to "
              + database
              + " has stopped, and recent commits may be lost: "
              + failure.getMessage()
              + ". Close every connection to it and open it again to recover.",
          failure);
    }
  }

  /** Waits until an operation fits. One that is larger than the limit fits an empty queue. */
  synchronized void awaitRoom(long cost) throws StorageException {
    boolean interrupted = false;
    while (depth > 0 && cost > limit - depth) {
      demand();
      interrupted |= await(FOREVER);
    }
    Threads.restoreInterrupt(interrupted);
    check();
  }

  synchronized void add(Operation operation) throws StorageException {
    operations.addLast(operation);
    depth += operation.cost();
    added++;
    try {
      Inode inode = operation.inode();
      if (inode != null) {
        inode.accept(operation);
      }
      if (operations.size() == 1) {
        wakeWriter();
      }
    } catch (RuntimeException | Error outOfResources) {
      // Readers might not see the operation, or nobody carry it out.
      fail(outOfResources);
    }
    if (writeThrough) {
      drain();
    }
    check();
  }

  synchronized void flush() throws StorageException {
    drain();
    check();
  }

  /** Waits until what is queued now has been carried out, or dropped after a failure. */
  synchronized void drain() {
    long target = added;
    demand();
    boolean interrupted = false;
    while (retired < target) {
      interrupted |= await(FOREVER);
    }
    Threads.restoreInterrupt(interrupted);
  }

  /** Makes every later operation wait for the writer, since the JVM may halt at any moment. */
  synchronized void writeThrough() {
    writeThrough = true;
    demand();
  }

  /** Drains the queue and ends the writer's thread. */
  void close() throws StorageException {
    Thread last;
    synchronized (this) {
      drain();
      closed = true;
      last = writer;
      notifyAll();
    }
    if (last != null) {
      Threads.join(last);
    }
    check();
  }

  synchronized long depth() {
    return depth;
  }

  synchronized long limit() {
    return limit;
  }

  synchronized void limit(long bytes) {
    limit = bytes;
    notifyAll();
  }

  synchronized long delay() {
    return delayMillis;
  }

  synchronized void delay(long millis) {
    delayMillis = millis;
    notifyAll();
  }

  synchronized Halt halt() {
    return halt;
  }

  synchronized void halt(Halt when) {
    halt = when;
    halted = when == Halt.NOW || (when == Halt.IDLE && depth == 0);
    notifyAll();
  }

  /** Tells whether the user has asked for operations to be held back. */
  synchronized boolean throttled() {
    return halted || delayMillis > 0;
  }

  /** For the writer: waits for work, and returns all of it, or nothing if the thread must end. */
  synchronized List<Operation> take() {
    long start = System.nanoTime();
    while (depth == 0) {
      long left = LINGER - (System.nanoTime() - start);
      if (closed || left <= 0) {
        writer = null;
        return List.of();
      }
      await(left);
    }
    start = System.nanoTime();
    while (retired >= demanded) {
      long left = halted ? FOREVER : GATHER - (System.nanoTime() - start);
      if (left <= 0) {
        break;
      }
      await(left);
    }
    return new ArrayList<>(operations);
  }

  /** For the writer: waits out a halt and the delay, before an operation on the base. */
  synchronized void pace() throws StorageException {
    long start = System.nanoTime();
    while (true) {
      check();
      long left =
          halted && retired >= demanded
              ? FOREVER
              : MILLISECONDS.toNanos(delayMillis) - (System.nanoTime() - start);
      if (left <= 0) {
        return;
      }
      await(left);
    }
  }

  /** For the writer: removes the oldest operations, whose results the base now shows. */
  synchronized void retire(int count) throws StorageException {
    Failures failures = new Failures(database);
    for (int i = 0; i < count; i++) {
      Operation operation = operations.removeFirst();
      depth -= operation.cost();
      retired++;
      Inode inode = operation.inode();
      if (inode != null) {
        failures.attempt(() -> inode.retire(operation));
      }
    }
    if (depth == 0) {
      halted = halt != Halt.NEVER;
      whenEmpty.forEach(failures::attempt);
    }
    notifyAll();
    try {
      failures.rethrow();
    } catch (StorageException thrown) {
      // Recorded before the monitor is let go, or a flush could miss it.
      fail(thrown);
      throw thrown;
    }
  }

  /** Drops everything queued, and with it the files and locks that it kept. */
  @SuppressWarnings("ReferenceEquality") // An exception cannot suppress itself.
  synchronized void fail(Throwable cause) {
    if (failure != null) {
      return;
    }
    StorageException first = StorageException.from(cause, database);
    failure = first;
    try {
      retire(operations.size());
    } catch (StorageException also) {
      if (also != first) {
        first.addSuppressed(also);
      }
    }
    LOG.error("Background writing to {} has stopped; recent commits may be lost", database, first);
  }

  private void wakeWriter() {
    notifyAll();
    if (writer == null) {
      Thread thread = Threads.create("plinth-async-writer", new Writer(base, this));
      thread.start();
      writer = thread;
    }
  }

  private void demand() {
    if (demanded < added) {
      demanded = added;
      notifyAll();
    }
  }

  /** Waits on this monitor, and tells whether an interrupt was swallowed. */
  @SuppressWarnings("WaitNotInLoop") // Every caller loops.
  private boolean await(long nanos) {
    try {
      if (nanos == FOREVER) {
        wait();
      } else {
        NANOSECONDS.timedWait(this, nanos);
      }
      return false;
    } catch (InterruptedException e) {
      return true;
    }
  }
}
