package io.plinth.journal.wal;

import java.time.Duration;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** The module's threads. Each ends shortly after its last task, so none outlives the module. */
final class Background {
  private static final Duration LINGER = Duration.ofMillis(200);

  private final ScheduledThreadPoolExecutor timer =
      new ScheduledThreadPoolExecutor(1, named("plinth-wal-idle"));
  private final ThreadPoolExecutor workers =
      new ThreadPoolExecutor(
          0,
          Integer.MAX_VALUE,
          LINGER.toMillis(),
          TimeUnit.MILLISECONDS,
          new SynchronousQueue<>(),
          named("plinth-wal-checkpoint"));

  Background() {
    timer.setKeepAliveTime(LINGER.toMillis(), TimeUnit.MILLISECONDS);
    timer.allowCoreThreadTimeOut(true);
  }

  private static ThreadFactory named(String name) {
    return task -> {
      Thread thread =
          Thread.ofPlatform()
              .daemon()
              .name(name)
              .inheritInheritableThreadLocals(false)
              .unstarted(task);
      thread.setContextClassLoader(null);
      return thread;
    };
  }

  void run(Runnable task) {
    workers.execute(task);
  }

  /** Runs a short task, which reports its own failures, after a delay. */
  void after(Duration delay, Runnable task) {
    var _ = timer.schedule(task, delay.toNanos(), TimeUnit.NANOSECONDS);
  }
}
