package io.plinth.junit;

import io.plinth.api.Provider;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoHook;
import java.util.ArrayDeque;
import java.util.Deque;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Injects storage faults and swaps modules under an application whose URL stays as it is. It acts
 * on {@link Plinth#shared}, and so on connections that are already open, and on every test that
 * runs at the same time. All is undone when the test ends. Thread-safe.
 *
 * {@snippet :
 * @RegisterExtension final PlinthExtension plinth = new PlinthExtension();
 *
 * @Test
 * void aFullDiskIsReported() {
 *   plinth.inject(FaultPlan.from(1).diskFull());
 *   assertThrows(SQLException.class, () -> notes.add("hello"));
 * }
 * }
 */
public final class PlinthExtension implements BeforeEachCallback, AfterEachCallback {
  /** Above what {@link #swap} installs, so that faults reach those modules too. */
  private static final int FAULTS_RANK = 1_000_000;

  private final FaultyVfs faults =
      new FaultyVfs(
          System.getProperty("os.name").startsWith("Windows") ? "windows" : "unix", IoHook.NONE);
  private final Deque<Registration> installed = new ArrayDeque<>();

  /** Creates an extension, for a field marked {@code @RegisterExtension}. */
  public PlinthExtension() {}

  /**
   * Shows every later call on the platform's VFS to a hook, in place of the previous one. {@link
   * IoHook#NONE} ends the faults.
   *
   * @throws IllegalStateException if no test is running with this extension
   */
  public synchronized void inject(IoHook hook) {
    requireRunning();
    faults.hook(hook);
  }

  /**
   * Installs a module in place of the one of its name, until the test ends or the result is closed.
   * Each database moves to it when its transactions in flight have ended.
   *
   * @throws IllegalStateException if no test is running with this extension
   */
  public synchronized Registration swap(Provider module) {
    requireRunning();
    Plinth runtime = Plinth.shared();
    int highest =
        runtime.modules().stream()
            .filter(other -> other.name().equals(module.name()) && other.rank() != FAULTS_RANK)
            .mapToInt(ModuleInfo::rank)
            .max()
            .orElse(0);
    Registration registration = runtime.register(module, Math.addExact(highest, 1));
    installed.push(registration);
    return registration;
  }

  private void requireRunning() {
    if (installed.isEmpty()) {
      throw new IllegalStateException(
          "PlinthExtension works only during a test, in a field marked @RegisterExtension");
    }
  }

  /** Wraps the VFS now, so that {@link #inject} acts at once, even within a transaction. */
  @Override
  public synchronized void beforeEach(ExtensionContext context) {
    installed.push(Plinth.shared().register(faults, FAULTS_RANK));
  }

  @Override
  public synchronized void afterEach(ExtensionContext context) {
    faults.hook(IoHook.NONE);
    while (!installed.isEmpty()) {
      installed.pop().close();
    }
  }
}
