package io.plinth.asyncio.internal;

import static io.plinth.tck.Operation.DELETE;
import static io.plinth.tck.Operation.SYNC;
import static io.plinth.tck.Operation.SYNC_DIRECTORY;
import static io.plinth.tck.Operation.TRUNCATE;
import static io.plinth.tck.Operation.WRITE;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.ByteRangeLock;
import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.Mount;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Mounts;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;

/**
 * An async volume over a simulated disk, with an open database and a record of the base's calls.
 */
final class Rig implements AutoCloseable {
  static final String DB = "/data/app.db";
  static final String JOURNAL = DB + "-journal";
  static final String LOG = DB + "-wal";

  private static final Set<io.plinth.tck.Operation> CHANGES =
      EnumSet.of(WRITE, TRUNCATE, SYNC, SYNC_DIRECTORY, DELETE);

  final SimulatedDisk disk = new SimulatedDisk();
  final List<IoCall> calls = Collections.synchronizedList(new ArrayList<>());
  final Volume volume;
  final VfsFile file;
  final DatabaseLock lock;
  volatile IoHook hook = IoHook.NONE;

  /** Starts halted. */
  Rig() throws StorageException {
    this(faulty -> Mounts.mount(Map.of("async_halt", "now"), new AsyncVfs(), faulty));
  }

  interface Mounter {
    Volume mount(Vfs base) throws StorageException;
  }

  Rig(Mounter mounter) throws StorageException {
    FaultyVfs faulty =
        new FaultyVfs(
            call -> {
              calls.add(call);
              return hook.before(call);
            });
    volume =
        mounter.mount(
            new Vfs() {
              @Override
              public String name() {
                return "recorded";
              }

              @Override
              public Volume mount(Mount mount) {
                return faulty.wrap(disk.volume());
              }
            });
    file = volume.open(DB, FileKind.DATABASE, OpenMode.CREATE, null);
    lock = volume.guard(volume.lock(DB, file));
  }

  static MemorySegment bytes(String text) {
    return MemorySegment.ofArray(text.getBytes(ISO_8859_1));
  }

  static boolean onWriter() {
    return Thread.currentThread().getName().equals("plinth-async-writer");
  }

  static boolean changes(IoCall call) {
    return CHANGES.contains(call.operation());
  }

  /** Runs work on another thread, and returns once that thread waits. */
  static <T> FutureTask<T> blocked(Callable<T> work) {
    FutureTask<T> task = new FutureTask<>(work);
    Thread thread = Thread.ofPlatform().daemon().start(task);
    while (thread.getState() != Thread.State.WAITING && !task.isDone()) {
      Threads.sleep(20_000);
    }
    assertThat(task).isNotDone();
    return task;
  }

  static void await(CountDownLatch latch) throws InterruptedException {
    assertThat(latch.await(20, SECONDS)).isTrue();
  }

  /** Holds the writer at its next change to the base, until the latch is opened. */
  CountDownLatch stall() {
    CountDownLatch go = new CountDownLatch(1);
    hook =
        call -> {
          if (changes(call)) {
            await(go);
          }
          return Verdict.PROCEED;
        };
    return go;
  }

  /** Waits for an empty queue without asking for one, as a flush would. */
  void awaitEmpty() {
    while (depth() > 0) {
      Threads.sleep(20_000);
    }
  }

  String pragma(String name, String value) throws StorageException {
    return volume.control(name, value).orElseThrow();
  }

  long depth() {
    return volume.gauges().get("queue_depth");
  }

  String onDisk(String path) {
    return new String(disk.bytes(path), ISO_8859_1);
  }

  List<String> changes() {
    return List.copyOf(calls).stream().filter(Rig::changes).map(IoCall::toString).toList();
  }

  /** One lock-write-unlock sequence. */
  void commit(long position, String text) throws StorageException {
    for (LockLevel level : List.of(LockLevel.SHARED, LockLevel.RESERVED, LockLevel.EXCLUSIVE)) {
      assertThat(lock.lock(level)).isTrue();
    }
    file.write(position, bytes(text));
    lock.unlock(LockLevel.SHARED);
    lock.unlock(LockLevel.NONE);
  }

  /** Tells whether another process could take a lock now. */
  boolean otherCanLock(LockLevel level) throws StorageException {
    try (VfsFile other = disk.volume().open(DB, FileKind.DATABASE, OpenMode.WRITE, null);
        DatabaseLock theirs = ByteRangeLock.on(DB, other)) {
      return theirs.lock(LockLevel.SHARED) && theirs.lock(level);
    }
  }

  @Override
  public void close() throws StorageException {
    try (volume;
        file;
        lock) {}
    disk.assertNothingOpen();
  }
}
