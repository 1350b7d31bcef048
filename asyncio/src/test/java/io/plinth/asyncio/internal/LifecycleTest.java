package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static io.plinth.asyncio.internal.Rig.LOG;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.ByteRangeLock;
import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.runtime.Registration;
import io.plinth.runtime.Session;
import io.plinth.tck.Mounts;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class LifecycleTest {
  /** Exits with a halted queue, and writes again from a shutdown hook of its own. */
  static final class Exits {
    private Exits() {}

    public static void main(String[] args) throws Exception {
      Rig rig = new Rig();
      rig.hook =
          call -> {
            if (Rig.changes(call)) {
              System.out.println(call);
            }
            return Verdict.PROCEED;
          };
      rig.commit(0, "early");
      Runnable late =
          new FutureTask<>(
              () -> {
                rig.awaitEmpty();
                rig.commit(5, "late");
                return null;
              });
      if (args[0].equals("late")) {
        Runtime.getRuntime().addShutdownHook(new Thread(late));
      }
    }
  }

  private static List<String> runExits(String argument) throws Exception {
    Process process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                Exits.class.getName(),
                argument)
            .redirectErrorStream(true)
            .start();
    try {
      assertThat(process.waitFor(30, TimeUnit.SECONDS)).isTrue();
      return process.inputReader().lines().toList();
    } finally {
      process.destroyForcibly();
    }
  }

  @Test
  void aNormalExitDrainsTheQueue() throws Exception {
    assertThat(runExits("none")).containsExactly("WRITE " + DB + " 0+5");
  }

  @Test
  void whatAnotherShutdownHookWritesIsNotLost() throws Exception {
    assertThat(runExits("late")).containsExactly("WRITE " + DB + " 0+5", "WRITE " + DB + " 5+4");
  }

  @Test
  void withdrawingTheModuleDrainsTheQueueAndItsSuccessorKeepsThePragmas() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    History history = new History(1, disk, DB);
    try (Machine machine = new Machine(disk)) {
      Registration module = machine.upgrade();
      try (Session session = machine.open(Mode.DELETE_EXTRA, "")) {
        session.control("async_halt", "now");
        history.commit(session, 0);
        assertThat(history.recover(disk.kill(), DB)).isZero();
        module.close();
        assertThat(history.recover(disk.crash(0), DB)).isEqualTo(1);
        assertThat(session.control("async_halt", null)).contains("now");
      }
    }
  }

  @Test
  void aLogKeepsOtherProcessesOutUntilTheLastConnectionCloses() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    History history = new History(1, disk, DB);
    try (Machine machine = new Machine(disk);
        VfsFile file = disk.volume().open(DB, FileKind.DATABASE, OpenMode.READ, null);
        DatabaseLock other = ByteRangeLock.on(DB, file)) {
      try (Session session = machine.open(Mode.WAL, "")) {
        history.commit(session, 0);
        session.control("async_flush", null);
        assertThat(other.lock(LockLevel.SHARED)).isFalse();
        assertThat(disk.paths()).containsExactly(DB, LOG);
      }
      assertThat(other.lock(LockLevel.SHARED)).isTrue();
    }
  }

  @Test
  void nothingPinsTheClassLoaderOnceEveryVolumeIsClosed() throws Exception {
    WeakReference<ClassLoader> loader = useOwnCopyOfTheModule();
    for (int i = 0; i < 20 && loader.get() != null; i++) {
      System.gc();
    }
    assertThat(loader.get()).isNull();
  }

  private static WeakReference<ClassLoader> useOwnCopyOfTheModule() throws Exception {
    URL classes = AsyncVfs.class.getProtectionDomain().getCodeSource().getLocation();
    try (URLClassLoader loader =
        new URLClassLoader(new URL[] {classes}, LifecycleTest.class.getClassLoader()) {
          @Override
          protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (!name.startsWith("io.plinth.asyncio.")) {
              return super.loadClass(name, resolve);
            }
            synchronized (getClassLoadingLock(name)) {
              Class<?> loaded = findLoadedClass(name);
              return loaded != null ? loaded : findClass(name);
            }
          }
        }) {
      Vfs vfs =
          loader
              .loadClass(AsyncVfs.class.getName())
              .asSubclass(Vfs.class)
              .getConstructor()
              .newInstance();
      try (Rig rig = new Rig(base -> Mounts.mount(vfs, base))) {
        rig.commit(0, "a");
      }
      return new WeakReference<>(loader);
    }
  }
}
