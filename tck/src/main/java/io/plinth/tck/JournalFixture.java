package io.plinth.tck;

import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.fail;

import io.plinth.api.Journal;
import io.plinth.api.Journal.Format;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.function.Executable;

/** Opens the journal under test on simulated disks. A second stack stands for a second process. */
@Timeout(value = 5, unit = TimeUnit.MINUTES, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class JournalFixture {
  static final int PAGE = 1024;

  /** Without automatic checkpoints, the calls that a journal makes are repeatable. */
  static final Settings PLAIN = Settings.DEFAULT.withAutoCheckpoint(0);

  private final Resources resources = new Resources();
  private final List<Session> sessions = new CopyOnWriteArrayList<>();
  private final List<SimulatedDisk> disks = new ArrayList<>();

  /** Returns the journal to test. */
  protected abstract Journal journal();

  /** Returns the URI parameters of each store. The default is none. */
  protected Map<String, String> parameters() {
    return Map.of();
  }

  @AfterEach
  final void closeEverything() throws StorageException {
    try (resources) {
      for (Session session : sessions) {
        session.abandon();
      }
    } finally {
      sessions.clear();
    }
    disks.forEach(SimulatedDisk::assertNothingOpen);
    disks.clear();
  }

  final boolean isLog() {
    return journal().format() == Format.WAL;
  }

  final Image initial(int pageSize) {
    return Image.initial(journal().format(), pageSize);
  }

  /** A disk on which the database file holds this state, durably. */
  final SimulatedDisk diskWith(Image image) {
    SimulatedDisk disk = new SimulatedDisk();
    disk.put(Stack.PATH, image.bytes());
    disks.add(disk);
    return disk;
  }

  /** Opens a stack that the caller closes. */
  final Stack open(SimulatedDisk disk, IoHook hook) throws StorageException {
    Volume volume = new FaultyVfs(hook).wrap(disk.volume());
    return new Stack(journal(), parameters(), volume, true, disk.fragileBlock());
  }

  /** Opens a stack that is closed after the test. */
  final Stack process(SimulatedDisk disk) throws StorageException {
    return process(disk.volume(), true);
  }

  final Stack process(Volume volume, boolean writable) throws StorageException {
    return resources.add(new Stack(journal(), parameters(), volume, writable, 0));
  }

  /** Opens a connection whose transaction is ended after the test. */
  final Session connect(Stack stack, Settings settings) {
    Session session = stack.connect(settings);
    sessions.add(session);
    return session;
  }

  final Session connect(Stack stack) {
    return connect(stack, PLAIN);
  }

  /** One setting for each mode of this journal's format in which commits are atomic. */
  final List<Settings> modes() {
    return isLog()
        ? List.of(PLAIN)
        : Stream.of(RollbackMode.DELETE, RollbackMode.TRUNCATE, RollbackMode.PERSIST)
            .map(PLAIN::withRollbackMode)
            .toList();
  }

  static void assertBusy(Executable call) {
    StorageException failure = assertThrows(StorageException.class, call);
    if (!failure.code().isBusy()) {
      fail("expected BUSY but got " + failure.code(), failure);
    }
  }

  /** Returns which of the states a reader found. */
  static Image assertOneOf(List<Image> states, byte[] found, String when) {
    for (Image state : states) {
      if (state.isRecoveredAs(found)) {
        return state;
      }
    }
    throw new AssertionError(
        "the " + found.length + " bytes read " + when + " are no state that is allowed there");
  }
}
