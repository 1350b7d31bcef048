package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(value = 120, threadMode = SEPARATE_THREAD)
class VirtualThreadsTest {
  private static final int THREADS = 1000;
  private static final Linker LINKER = Linker.nativeLinker();
  private static final ThreadLocal<Runnable> WORK = new ThreadLocal<>();
  private static final MethodHandle QSORT =
      LINKER.downcallHandle(
          LINKER.defaultLookup().findOrThrow("qsort"),
          FunctionDescriptor.ofVoid(ADDRESS, JAVA_LONG, JAVA_LONG, ADDRESS));

  @ParameterizedTest
  @CsvSource({"DELETE,true", "DELETE,false", "WAL,true"})
  void aThousandThreadsOnTwoCarriersLoseNoCommit(Mode mode, boolean pinned) throws Exception {
    assertThat(System.getProperty("jdk.virtualThreadScheduler.maxPoolSize")).isEqualTo("2");
    SimulatedDisk disk = new SimulatedDisk();
    var _ = new History(1, disk, DB);
    long before = counter(disk);
    List<FutureTask<Void>> tasks = new ArrayList<>();
    // The limit is small, so that the threads keep meeting back-pressure.
    try (Machine machine = new Machine(disk);
        Session _ = machine.open(mode, "&async_limit=30000")) {
      MemorySegment callback = callback(Arena.global());
      MemorySegment twoItems = Arena.global().allocate(2);
      for (int i = 0; i < THREADS; i++) {
        FutureTask<Void> task = new FutureTask<>(() -> increment(machine, mode));
        tasks.add(task);
        Thread.startVirtualThread(pinned ? () -> runPinned(task, twoItems, callback) : task);
      }
      for (FutureTask<Void> task : tasks) {
        task.get();
      }
    }
    assertThat(counter(disk)).isEqualTo(before + THREADS);
  }

  private static Void increment(Machine machine, Mode mode) throws StorageException {
    try (Session session = machine.open(mode, "&async_limit=30000")) {
      MemorySegment page = MemorySegment.ofArray(new byte[History.PAGE]);
      session.beginWrite(Machine.WAIT);
      session.readPage(2, page);
      page.set(JAVA_LONG_UNALIGNED, 0, page.get(JAVA_LONG_UNALIGNED, 0) + 1);
      session.lockForCommit(Machine.WAIT);
      session.writePage(2, page);
      session.commit();
    }
    return null;
  }

  private static long counter(SimulatedDisk disk) {
    return MemorySegment.ofArray(disk.bytes(DB)).get(JAVA_LONG_UNALIGNED, History.PAGE);
  }

  /** Runs work below a native frame, as the engine does, so that it cannot leave its carrier. */
  private static void runPinned(Runnable work, MemorySegment twoItems, MemorySegment callback) {
    WORK.set(work);
    try {
      QSORT.invokeExact(twoItems, 2L, 1L, callback);
    } catch (Throwable e) {
      throw new AssertionError(e);
    }
  }

  private static MemorySegment callback(Arena arena) throws ReflectiveOperationException {
    MethodHandle compare =
        MethodHandles.lookup()
            .findStatic(VirtualThreadsTest.class, "compare", MethodType.methodType(int.class));
    return LINKER.upcallStub(
        MethodHandles.dropArguments(compare, 0, MemorySegment.class, MemorySegment.class),
        FunctionDescriptor.of(JAVA_INT, ADDRESS, ADDRESS),
        arena);
  }

  static int compare() {
    WORK.get().run();
    return 0;
  }
}
