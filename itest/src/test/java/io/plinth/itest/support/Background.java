package io.plinth.itest.support;

import io.plinth.itest.swap.Task;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Work on a platform or virtual thread, which a test can watch come to rest. */
public final class Background<T> {
  private static final Pattern PRODUCT = Pattern.compile("io\\.plinth\\.(?!itest|tck).*");

  private final FutureTask<T> result;
  private final Thread thread;

  private Background(Thread.Builder builder, Callable<T> work) {
    result = new FutureTask<>(work);
    thread = builder.start(result);
  }

  public static <T> Background<T> start(Thread.Builder builder, Callable<T> work) {
    return new Background<>(builder, work);
  }

  public static <T> Background<T> start(Callable<T> work) {
    return start(threads(false), work);
  }

  public static Thread.Builder threads(boolean virtual) {
    return virtual ? Thread.ofVirtual() : Thread.ofPlatform().daemon();
  }

  /** Returns this once the work has ended, or waits for something inside Plinth. */
  public Background<T> atRest() throws Exception {
    Task.await("the work ends or waits", () -> isDone() || waitsInPlinth());
    return this;
  }

  /** Returns this once the work has ended, or waits for a monitor. */
  public Background<T> blockedOrDone() throws Exception {
    Task.await(
        "the work ends or blocks", () -> isDone() || thread.getState() == Thread.State.BLOCKED);
    return this;
  }

  private boolean waitsInPlinth() {
    Thread.State state = thread.getState();
    return (state == Thread.State.WAITING || state == Thread.State.TIMED_WAITING)
        && Stream.of(thread.getStackTrace())
            .anyMatch(frame -> PRODUCT.matcher(frame.getClassName()).matches());
  }

  public boolean isDone() {
    return result.isDone();
  }

  public T get() throws Exception {
    return StackDump.await(result, Duration.ofMinutes(DatabaseFixture.SOAK ? 30 : 3), thread);
  }
}
