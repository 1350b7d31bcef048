package io.plinth.itest.swap;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Work on another thread, which a test can watch come to a wait. */
public final class Task {
  private static final Duration PATIENCE = Duration.ofSeconds(60);

  private final FutureTask<Void> result;
  private final Thread thread;

  /** Something to do. */
  public interface Work {
    void run() throws Exception;
  }

  private Task(Work work) {
    result =
        new FutureTask<>(
            () -> {
              work.run();
              return null;
            });
    thread = Thread.ofPlatform().daemon().start(result);
  }

  public static Task start(Work work) {
    return new Task(work);
  }

  /** Starts work, and returns once it is waiting within Plinth's runtime. */
  public static Task waitingIn(Work work) throws Exception {
    Task task = new Task(work);
    await("the task waits", () -> task.isDone() || task.waitsInRuntime());
    if (task.isDone()) {
      task.join();
      throw new AssertionError("the task finished where it should have waited");
    }
    return task;
  }

  private boolean waitsInRuntime() {
    return thread.getState() == Thread.State.TIMED_WAITING
        && Stream.of(thread.getStackTrace())
            .anyMatch(
                frame -> frame.getClassName().equals("io.plinth.runtime.internal.lock.Deadline"));
  }

  public boolean isDone() {
    return result.isDone();
  }

  public boolean endsWithin(Duration limit) throws InterruptedException {
    return thread.join(limit);
  }

  public void join() throws Exception {
    result.get(PATIENCE.toSeconds(), TimeUnit.SECONDS);
  }

  /** Polls for a state that nothing signals. */
  public static void await(String what, Callable<Boolean> condition) throws Exception {
    long deadline = System.nanoTime() + PATIENCE.toNanos();
    while (!condition.call()) {
      assertThat(deadline - System.nanoTime()).as("time left until " + what).isPositive();
      Thread.sleep(2);
    }
  }
}
