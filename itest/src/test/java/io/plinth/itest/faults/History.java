package io.plinth.itest.faults;

import io.plinth.api.Settings.Synchronous;
import java.util.ArrayList;
import java.util.List;

/** The model: every state that was or may have been committed, and how far promises reach. */
final class History {
  private final Config config;
  private final boolean atomic;
  private final List<Contents> states;
  private Contents current;
  private int versions;

  // The oldest states that a kill and a power cut may leave, once deferred work has been done.
  private int acknowledged;
  private int durable;

  // The oldest states that a kill and a power cut may leave now, while work is still deferred.
  private int killFloor;
  private int cutFloor;

  /** Starts from a disk that is in one of these states. */
  History(Scenario scenario, List<Contents> possible) {
    this.config = scenario.config();
    this.atomic = scenario.workload().atomic(config);
    this.states = new ArrayList<>(possible);
    this.current = possible.getLast();
    this.versions =
        possible.stream()
            .flatMap(state -> state.main().values().stream())
            .mapToInt(row -> row.version() + 100)
            .max()
            .orElse(1);
  }

  synchronized Contents current() {
    return current;
  }

  /** Reserves a version for each of some edits, and returns the first. */
  synchronized int versions(int count) {
    versions += count;
    return versions - count;
  }

  /** Called by the one writer, just before it commits. Returns the new state's number. */
  synchronized int propose(List<Edit> edits, int version) {
    for (int i = 0; i < edits.size(); i++) {
      current = edits.get(i).apply(current, version + i);
    }
    states.add(current);
    return states.size() - 1;
  }

  /** Records that a commit has returned, and what its journal mode and sync level now guarantee. */
  synchronized void acknowledge(int state, String journal) {
    // A commit that changes nothing syncs nothing, and so says nothing of those before it.
    boolean changed = !states.get(state).equals(states.get(acknowledged));
    if (changed && config.level().atLeast(Synchronous.FULL)) {
      boolean lastMayBeUndone = config.level() == Synchronous.FULL && journal.equals("delete");
      // Threads may report their commits out of order.
      durable = Math.max(durable, lastMayBeUndone ? Math.min(acknowledged, state) : state);
    }
    acknowledged = Math.max(acknowledged, state);
    settle();
  }

  /** The last proposal was reported as failed, so it must never be seen. */
  synchronized void withdraw() {
    states.removeLast();
    current = states.get(acknowledged);
  }

  /** A whole checkpoint makes every commit durable, even at NORMAL. */
  synchronized void checkpointed() {
    durable = acknowledged;
    settle();
  }

  /** A query showed this state, so no power cut may undo it. */
  synchronized void shown(Contents state) {
    Violation.unless(states.contains(state), () -> "a query showed " + state + " of " + states);
    cutFloor = Math.max(cutFloor, states.indexOf(state));
  }

  /** After a crash or an error, the database turned out to be in this state. */
  synchronized void resume(Contents found) {
    afterKill().check(found);
    if (!states.contains(found)) {
      states.add(states.size() - 1, found); // Only one of two logs has the last commit.
    }
    current = found;
    // Among equal states the first, since nothing says that a later one was committed.
    acknowledged = killFloor + states.subList(killFloor, states.size()).indexOf(found);
    durable = cutFloor;
    settle();
  }

  private void settle() {
    if (!config.async()) {
      flushed();
    }
  }

  synchronized void flushed() {
    killFloor = acknowledged;
    cutFloor = Math.max(cutFloor, durable);
  }

  synchronized Window afterKill() {
    return from(killFloor);
  }

  synchronized Window afterCut() {
    return from(cutFloor);
  }

  private Window from(int floor) {
    return new Window(List.copyOf(states.subList(floor, states.size())), atomic);
  }
}
