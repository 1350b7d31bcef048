package io.plinth.itest.faults;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.sqlite.SQLiteException;

/** Follows a fault plan until told to stop, and remembers what it threw. */
final class Injector implements IoHook {
  /**
   * A failure that was thrown.
   *
   * @param reportable whether a statement must fail because of it
   */
  record Thrown(IoCall call, Throwable failure, boolean reportable) {}

  private static final Pattern ASIDE =
      Pattern.compile("AutoCheckpoint\\.|Database\\.replace|WalStore\\.remove|\\.deleteIfAllowed");

  /** A journal may vanish under a reader, who therefore tries again to open it. */
  private static final Pattern ASIDE_WHEN_OPENING = Pattern.compile(ASIDE + "|\\.seemsHot$");

  /** Going from a write lock to a read lock is a call to lock. */
  private static final Pattern DOWNGRADING = Pattern.compile("DatabaseFile\\.unlock$");

  private static final Pattern RELEASING_A_MARK = Pattern.compile("ReadRate\\.review$");

  /** Zeros ahead of a log only save time, so a full disk must not fail the commit. */
  private static final Pattern WRITING_AHEAD = Pattern.compile("Preallocation\\.");

  private final SimulatedDisk disk;
  private final FaultPlan plan;
  private final IoHook next;
  private final List<Thrown> thrown = new CopyOnWriteArrayList<>();
  private volatile boolean armed = true;
  private volatile IoHook observer = IoHook.NONE;

  Injector(SimulatedDisk disk, FaultPlan plan, IoHook next) {
    this.disk = disk;
    this.plan = plan;
    this.next = next;
  }

  void disarm() {
    armed = false;
  }

  /** From now on, shows a hook the calls that have succeeded. */
  void observe(IoHook hook) {
    observer = hook;
  }

  boolean failedASync() {
    return thrown.stream().anyMatch(each -> each.call().operation() == Operation.SYNC);
  }

  List<Thrown> thrown() {
    return thrown;
  }

  @Override
  public Verdict before(IoCall call) throws Exception {
    try {
      if (armed && plan.before(call) instanceof Verdict.PartialWrite partial) {
        note(call, partial.failure());
        return partial;
      }
    } catch (Exception | Error e) {
      note(call, e);
      throw e;
    }
    return next.before(call);
  }

  @Override
  public void after(IoCall call) throws Exception {
    try {
      if (armed) {
        plan.after(call);
      }
    } catch (Exception | Error e) {
      note(call, e);
      throw e;
    }
    observer.after(call);
  }

  /**
   * Some failures lose nothing and belong to no statement, so they are only logged: to unlock, to
   * close a stack that is being replaced, to delete an emptied log or a kept journal, and an
   * automatic checkpoint that a later one makes good.
   */
  private void note(IoCall call, Throwable failure) {
    if (call.operation() == Operation.SYNC) {
      disk.failSync(call.path()); // The runtime puts a layer between the hooked VFS and the disk.
    }
    Pattern excused = call.operation() == Operation.OPEN ? ASIDE_WHEN_OPENING : ASIDE;
    boolean unlocks =
        call.operation() == Operation.UNLOCK
            || (call.operation() == Operation.LOCK && passedThrough(failure, DOWNGRADING))
            || passedThrough(failure, RELEASING_A_MARK);
    boolean needless =
        failure instanceof StorageException e
            && e.code() == ResultCode.FULL
            && passedThrough(failure, WRITING_AHEAD);
    thrown.add(
        new Thrown(call, failure, !unlocks && !needless && !passedThrough(failure, excused)));
  }

  /** Tells whether a class and method on a failure's stack match. */
  static boolean passedThrough(Throwable failure, Pattern method) {
    return Stream.of(failure.getStackTrace())
        .map(frame -> frame.getClassName() + "." + frame.getMethodName())
        .anyMatch(method.asPredicate());
  }

  /** Fails unless an error has one of these failures as its cause, with its code and its path. */
  void checkReport(SQLException error) {
    for (Throwable cause = error; cause != null; cause = cause.getCause()) {
      for (Thrown each : thrown) {
        if (each.failure().equals(cause)) {
          checkReport(error, each);
          return;
        }
      }
    }
    throw new Violation("the error does not have the fault as its cause: " + error, error);
  }

  private static void checkReport(SQLException error, Thrown cause) {
    ResultCode code = cause.failure() instanceof StorageException e ? e.code() : ResultCode.IOERR;
    Violation.unless(
        error instanceof SQLiteException e && e.getResultCode().code == code.value(),
        () -> "the error's code is not " + code + ": " + error);
    Violation.unless(
        error.getMessage().contains(Fault.INJECTED + cause.call()),
        () -> "the error's message lacks the cause and its path: " + error);
  }
}
