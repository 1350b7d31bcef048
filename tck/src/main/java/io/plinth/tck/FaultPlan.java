package io.plinth.tck;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A hook that fails the Nth call. Thread-safe. To try every call of a workload, count up from 1
 * until a run ends in which the plan has not {@link #fired}.
 */
public final class FaultPlan implements IoHook {
  private final long nth;
  private final boolean persistent;
  private Predicate<IoCall> counted = call -> true;
  private boolean full;
  private boolean partial;
  private boolean late;
  private @Nullable Function<IoCall, Throwable> thrown;
  private long calls;
  private @Nullable IoCall first;

  private FaultPlan(long nth, boolean persistent) {
    if (nth < 1) {
      throw new IllegalArgumentException("calls are counted from 1, not " + nth);
    }
    this.nth = nth;
    this.persistent = persistent;
  }

  /** Fails the Nth call and no other. The first is number 1. */
  public static FaultPlan once(long nth) {
    return new FaultPlan(nth, false);
  }

  /** Fails the Nth call and every later one. The first is number 1. */
  public static FaultPlan from(long nth) {
    return new FaultPlan(nth, true);
  }

  /** Counts and fails only the calls that match. Returns this plan. */
  public synchronized FaultPlan only(Predicate<IoCall> which) {
    counted = counted.and(which);
    return this;
  }

  /** Counts and fails only these operations. Returns this plan. */
  public FaultPlan only(Operation... operations) {
    List<Operation> list = List.of(operations);
    return only(call -> list.contains(call.operation()));
  }

  /** Counts and fails only writes, and with {@code FULL}. Returns this plan. */
  public synchronized FaultPlan diskFull() {
    full = true;
    return only(Operation.WRITE);
  }

  /** Lets the first half of a failing write through. Returns this plan. */
  public synchronized FaultPlan partialWrites() {
    partial = true;
    return this;
  }

  /** Lets a failing call take full effect before it throws. Returns this plan. */
  public synchronized FaultPlan afterTakingEffect() {
    late = true;
    return this;
  }

  /** Fails with this throwable, such as an {@link Error}, and not a result code. Returns this. */
  public synchronized FaultPlan throwing(Function<IoCall, Throwable> failure) {
    thrown = failure;
    return this;
  }

  /** Whether a call has been failed. */
  public synchronized boolean fired() {
    return first != null;
  }

  /** The first call that was failed. */
  public synchronized Optional<IoCall> failedCall() {
    return Optional.ofNullable(first);
  }

  @Override
  public synchronized Verdict before(IoCall call) throws Exception {
    return late ? Verdict.PROCEED : judge(call);
  }

  @Override
  public synchronized void after(IoCall call) throws Exception {
    if (late && judge(call) instanceof Verdict.PartialWrite write) {
      throw write.failure();
    }
  }

  private Verdict judge(IoCall call) throws Exception {
    if (!counted.test(call) || ++calls < nth || (calls > nth && !persistent)) {
      return Verdict.PROCEED;
    }
    if (first == null) {
      first = call;
    }
    Throwable failure =
        thrown != null ? thrown.apply(call) : full ? call.failure(ResultCode.FULL) : call.failure();
    if (partial && call.operation() == Operation.WRITE && failure instanceof StorageException e) {
      return new Verdict.PartialWrite(call.length() / 2, e);
    }
    if (failure instanceof Error error) {
      throw error;
    }
    throw failure instanceof Exception exception ? exception : new Exception(failure);
  }

  @Override
  public synchronized String toString() {
    return "failing call " + nth + (persistent ? " and all later" : " once") + " (" + first + ")";
  }
}
