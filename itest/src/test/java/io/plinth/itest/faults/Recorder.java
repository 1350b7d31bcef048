package io.plinth.itest.faults;

import io.plinth.api.FileKind;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Keeps the state of a disk after every call that changes it, with what was promised by then. */
final class Recorder implements IoHook {
  private static final Set<Operation> CHANGES =
      Set.of(
          Operation.WRITE,
          Operation.TRUNCATE,
          Operation.SYNC,
          Operation.DELETE,
          Operation.SYNC_DIRECTORY);

  /**
   * A point at which the process or the power may fail.
   *
   * @param disk what a kill leaves, which still knows what is not durable
   */
  record Moment(String name, SimulatedDisk disk, Window afterKill, Window afterCut) {
    static Moment of(String name, SimulatedDisk disk, History history) {
      synchronized (history) {
        return new Moment(name, disk.kill(), history.afterKill(), history.afterCut());
      }
    }
  }

  private final SimulatedDisk disk;
  private final History history;
  private final IoHook next;
  private final List<Moment> moments = new ArrayList<>();
  private List<String> paths;

  Recorder(SimulatedDisk disk, History history, IoHook next) {
    this.disk = disk;
    this.history = history;
    this.next = next;
    this.paths = disk.paths();
  }

  @Override
  public Verdict before(IoCall call) throws Exception {
    return next.before(call);
  }

  /** Adds a moment only after a call that changes the disk. Other calls add no new state. */
  @Override
  public synchronized void after(IoCall call) {
    boolean created = call.operation() == Operation.OPEN && !paths.contains(call.path());
    if (created || (CHANGES.contains(call.operation()) && call.kind() != FileKind.INDEX)) {
      paths = disk.paths();
      mark(call.toString().replaceAll("/\\S*/", ""));
    }
  }

  /** Adds a moment, such as one at which a promise has just been made. */
  synchronized void mark(String event) {
    moments.add(Moment.of("moment " + moments.size() + " (" + event + ")", disk, history));
  }

  synchronized List<Moment> moments() {
    return List.copyOf(moments);
  }
}
