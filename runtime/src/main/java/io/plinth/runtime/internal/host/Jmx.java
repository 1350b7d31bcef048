package io.plinth.runtime.internal.host;

import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.PlinthMXBean;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import javax.management.JMException;
import javax.management.MBeanServerFactory;
import javax.management.ObjectName;
import javax.management.StandardMBean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Publishes one runtime in the platform's MBean server.
 *
 * <p>Starting that server takes longer than opening a database, so a thread of its own does it.
 * Nobody can tell: {@link ManagementFactory#getPlatformMBeanServer} is synchronized on its class,
 * and the thread holds that monitor from before {@link #publish} returns until the MBean is there.
 */
final class Jmx implements PlinthMXBean {
  private static final Logger LOG = LoggerFactory.getLogger(Jmx.class);

  private final Plinth plinth;

  /** Null while unpublished. Completes with the MBean's name, or with null if it was refused. */
  private @Nullable CompletableFuture<@Nullable ObjectName> published;

  Jmx(Plinth plinth) {
    this.plinth = plinth;
  }

  /** Does nothing if the runtime is published already. */
  synchronized void publish() {
    if (published != null) {
      return;
    }
    CompletableFuture<@Nullable ObjectName> name = new CompletableFuture<>();
    // Whoever has started a server may be holding it, and would not wait for the monitor.
    if (!MBeanServerFactory.findMBeanServer(null).isEmpty()
        || Thread.holdsLock(ManagementFactory.class)
        || !registerInBackground(name)) {
      register(name);
    }
    published = name;
  }

  /** Returns false if the system has no thread to spare. */
  private boolean registerInBackground(CompletableFuture<@Nullable ObjectName> name) {
    Starter starter = new Starter(name);
    try {
      Thread.ofPlatform().daemon().name("plinth-jmx").start(starter);
    } catch (OutOfMemoryError noThread) {
      return false;
    }
    return starter.hasMonitor.join();
  }

  private final class Starter implements Runnable {
    final CompletableFuture<Boolean> hasMonitor = new CompletableFuture<>();
    private final CompletableFuture<@Nullable ObjectName> name;

    Starter(CompletableFuture<@Nullable ObjectName> name) {
      this.name = name;
    }

    @Override
    @SuppressWarnings("LockOnNonEnclosingClassLiteral") // See the class comment.
    public void run() {
      synchronized (ManagementFactory.class) {
        hasMonitor.complete(true);
        register(name);
      }
    }
  }

  private void register(CompletableFuture<@Nullable ObjectName> name) {
    try {
      String id = Integer.toHexString(ThreadLocalRandom.current().nextInt());
      name.complete(
          ManagementFactory.getPlatformMBeanServer()
              .registerMBean(
                  new StandardMBean(this, PlinthMXBean.class, true),
                  new ObjectName("io.plinth:type=Runtime,id=" + id))
              .getObjectName());
    } catch (JMException | RuntimeException e) {
      LOG.warn("cannot publish the counters through JMX", e);
    } finally {
      name.complete(null);
    }
  }

  synchronized void withdraw() {
    ObjectName name = published == null ? null : published.join();
    published = null;
    try {
      if (name != null) {
        ManagementFactory.getPlatformMBeanServer().unregisterMBean(name);
      }
    } catch (JMException e) {
      LOG.warn("cannot withdraw {} from JMX", name, e);
    }
  }

  @Override
  public List<DatabaseInfo> getDatabases() {
    return plinth.databases();
  }

  @Override
  public List<ModuleInfo> getModules() {
    return plinth.modules();
  }
}
