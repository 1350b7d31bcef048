package io.plinth.runtime.internal.host;

import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.PlinthMXBean;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import javax.management.JMException;
import javax.management.ObjectName;
import javax.management.StandardMBean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Publishes one runtime in the platform's MBean server. */
final class Jmx implements PlinthMXBean {
  private static final Logger LOG = LoggerFactory.getLogger(Jmx.class);

  private final Plinth plinth;
  private @Nullable ObjectName name;

  Jmx(Plinth plinth) {
    this.plinth = plinth;
  }

  synchronized void publish() {
    try {
      String id = Integer.toHexString(ThreadLocalRandom.current().nextInt());
      name =
          ManagementFactory.getPlatformMBeanServer()
              .registerMBean(
                  new StandardMBean(this, PlinthMXBean.class, true),
                  new ObjectName("io.plinth:type=Runtime,id=" + id))
              .getObjectName();
    } catch (JMException e) {
      LOG.warn("cannot publish the counters through JMX", e);
    }
  }

  synchronized void withdraw() {
    try {
      if (name != null) {
        ManagementFactory.getPlatformMBeanServer().unregisterMBean(name);
        name = null;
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
