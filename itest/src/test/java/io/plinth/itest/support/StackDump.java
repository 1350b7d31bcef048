package io.plinth.itest.support;

import com.sun.management.HotSpotDiagnosticMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.PreInterruptCallback;
import org.junit.jupiter.api.extension.PreInterruptContext;

/** Shows where every thread stands, virtual ones too, when a test runs out of time. */
public final class StackDump implements PreInterruptCallback {
  public static String ofAllThreads() throws IOException {
    Path folder = Files.createTempDirectory("plinth-stacks");
    Path file = folder.resolve("threads.txt");
    try {
      ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class)
          .dumpThreads(file.toString(), HotSpotDiagnosticMXBean.ThreadDumpFormat.TEXT_PLAIN);
      return Files.readString(file);
    } finally {
      Files.deleteIfExists(file);
      Files.delete(folder);
    }
  }

  /** Returns the result of some work, or fails with all stacks if it does not come in time. */
  public static <T> T await(Future<T> work, Duration limit, Object what)
      throws IOException, InterruptedException, ExecutionException {
    try {
      return work.get(limit.toNanos(), TimeUnit.NANOSECONDS);
    } catch (TimeoutException e) {
      throw new AssertionError(what + " has not ended after " + limit + "\n" + ofAllThreads(), e);
    }
  }

  @Override
  public void beforeThreadInterrupt(PreInterruptContext interrupt, ExtensionContext test)
      throws IOException {
    System.err.println(test.getUniqueId() + " ran out of time\n" + ofAllThreads());
  }
}
