package io.plinth.itest.faults;

import io.plinth.tck.FaultPlan;
import io.plinth.tck.Operation;
import java.util.Set;
import java.util.function.UnaryOperator;

/** A way for a call to fail. */
enum Fault {
  /** Any call, with the code that suits it. */
  ANY(plan -> plan),
  DISK_FULL(plan -> plan.diskFull().partialWrites()),
  PARTIAL_WRITE(plan -> plan.only(Operation.WRITE).partialWrites()),
  READ(plan -> plan.only(Operation.READ)),
  SYNC(plan -> plan.only(Operation.SYNC, Operation.SYNC_DIRECTORY)),
  LOCK(plan -> plan.only(Operation.LOCK, Operation.PROBE)),
  UNLOCK(plan -> plan.only(Operation.UNLOCK)),
  MAP(plan -> plan.only(Operation.MAP)),
  /** The change is made, and reported as failed all the same. */
  LATE(
      plan ->
          plan.only(Operation.WRITE, Operation.TRUNCATE, Operation.DELETE, Operation.SYNC)
              .afterTakingEffect()),
  UNCHECKED(plan -> plan.throwing(call -> new IllegalStateException(Fault.INJECTED + call))),
  ERROR(plan -> plan.throwing(call -> new NoClassDefFoundError(Fault.INJECTED + call)));

  static final String INJECTED = "injected failure of ";

  @SuppressWarnings("ImmutableEnumChecker") // The functions hold no state.
  private final UnaryOperator<FaultPlan> shape;

  Fault(UnaryOperator<FaultPlan> shape) {
    this.shape = shape;
  }

  boolean strikesChanges() {
    return Set.of(DISK_FULL, PARTIAL_WRITE, SYNC, LATE).contains(this);
  }

  FaultPlan plan(long nth, boolean persistent) {
    return shape.apply(persistent ? FaultPlan.from(nth) : FaultPlan.once(nth));
  }
}
