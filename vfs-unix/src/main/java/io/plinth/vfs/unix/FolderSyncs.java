package io.plinth.vfs.unix;

import io.plinth.vfs.unix.Libc.Fn;
import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One volume's syncs of folders. A commit syncs its new journal and then the journal's folder, and
 * neither depends on the other. While commits are frequent, another thread therefore starts on the
 * folder as soon as the journal's sync begins. Whoever then asks for the folder's sync waits for
 * that one, and gets its result.
 */
final class FolderSyncs {
  /** With longer pauses between commits, each would have to start a thread. */
  private static final long FREQUENT = TimeUnit.MILLISECONDS.toNanos(100);

  /** A faster sync takes less time than handing it over. */
  private static final long WORTH_OVERLAPPING = TimeUnit.MICROSECONDS.toNanos(50);

  /** Makes a folder durable, and returns 0 or the negated errno. */
  interface Call {
    long sync(String folder);
  }

  /** One sync, which is made by whichever thread gets to it first. */
  private final class Sync implements Runnable {
    final String folder;
    private boolean done;
    private long result;

    Sync(String folder) {
      this.folder = folder;
    }

    @Override
    public void run() {
      var _ = result();
    }

    synchronized long result() {
      if (!done) {
        long start = clock.getAsLong();
        result = call.sync(folder);
        done = true;
        lastEnd = clock.getAsLong();
        lastLength = lastEnd - start;
      }
      return result;
    }
  }

  /** Each thread ends shortly after its last sync, so none outlives the module. */
  private static final class Threads {
    static final Executor POOL =
        new ThreadPoolExecutor(
            0,
            Integer.MAX_VALUE,
            2 * FREQUENT,
            TimeUnit.NANOSECONDS,
            new SynchronousQueue<>(),
            task -> Daemon.of("plinth-unix-sync", task));
  }

  private final Call call;
  private final LongSupplier clock;
  private volatile long lastEnd;
  private volatile long lastLength;
  private @Nullable Sync early;

  /** The file for which the early sync will do, or null once anything may have changed. */
  private @Nullable String covered;

  FolderSyncs(Call call, LongSupplier clock) {
    this.clock = clock;
    this.call = call;
  }

  static long fsync(String folder) {
    int fd = Libc.open(folder, Libc.O_RDONLY, 0);
    if (fd < 0) {
      return fd;
    }
    long result = Libc.sync(fd, true);
    Libc.call(Fn.CLOSE, fd, 0, 0);
    return result;
  }

  /** Called before the first sync of a file that has just been created. */
  synchronized void expect(String path) {
    if (early != null || lastLength < WORTH_OVERLAPPING || clock.getAsLong() - lastEnd > FREQUENT) {
      return;
    }
    early = new Sync(UnixVolume.folderOf(path));
    covered = path;
    var _ = Daemon.tryRun(Threads.POOL, early); // Without a thread, whoever asks for it makes it.
  }

  /**
   * Notes that an early sync may have missed a change. Called after a file has been opened, deleted
   * or closed.
   */
  synchronized void outdate() {
    covered = null;
  }

  /** Makes a file's entry in its folder durable, and returns 0 or the negated errno. */
  long sync(String path) {
    String folder = UnixVolume.folderOf(path);
    Sync begun = null;
    boolean willDo = false;
    synchronized (this) {
      if (early != null && early.folder.equals(folder)) {
        begun = early;
        willDo = path.equals(covered);
        early = null;
      }
    }
    if (begun != null && willDo) {
      return begun.result();
    }
    // Even an outdated sync's failure counts: the system may not report it a second time.
    long earlier = begun == null ? 0 : begun.result();
    long result = new Sync(folder).result();
    return result < 0 ? result : earlier;
  }
}
