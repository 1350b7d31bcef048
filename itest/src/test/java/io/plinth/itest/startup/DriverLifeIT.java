package io.plinth.itest.startup;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.jdbc.PlinthDriver;
import java.io.DataInputStream;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import javax.management.MBeanServer;
import javax.management.MBeanServerBuilder;
import javax.management.MBeanServerDelegate;
import javax.management.ObjectName;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The driver from its loading to its deregistration. */
class DriverLifeIT {
  private static final String URL = "jdbc:plinth:a.db";

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(classes = {PlinthDriver.class, PlinthDataSource.class})
  void java8CanLoadTheEntryPoints(Class<?> type) throws Exception {
    try (var file =
        new DataInputStream(type.getResourceAsStream(type.getSimpleName() + ".class"))) {
      file.skipNBytes(6);
      assertThat(file.readUnsignedShort()).as("the class file's major version").isEqualTo(52);
    }
  }

  @Test
  void theFirstConnectionDoesNotWaitForJmxYetTheMBeanIsThereForWhoeverLooks() throws Exception {
    String builder = "-Djavax.management.builder.initial=" + HeldServer.class.getName();
    assertThat(run(HeldServer.class, builder)).isEqualTo("started by plinth-jmx, mbeans=1");
  }

  /** A server that finishes starting only when the main thread has connected and asks for it. */
  public static final class HeldServer extends MBeanServerBuilder {
    private static volatile Thread asking;
    private static volatile String starter;

    @Override
    public MBeanServer newMBeanServer(String domain, MBeanServer outer, MBeanServerDelegate to) {
      starter = Thread.currentThread().getName();
      while (!starter.equals("main")
          && (asking == null || asking.getState() == Thread.State.RUNNABLE)) {
        Thread.onSpinWait();
      }
      return super.newMBeanServer(domain, outer, to);
    }

    public static void main(String[] arguments) throws Exception {
      DriverManager.getConnection(URL).close();
      asking = Thread.currentThread();
      int beans = beans();
      System.out.println("started by " + starter + ", mbeans=" + beans);
    }
  }

  @Test
  void deregisteringClosesNothingAndReleasesTheMBeanWithTheLastConnection() throws Exception {
    assertThat(run(Deregistered.class)).isEqualTo("1 0 1 0");
  }

  static final class Deregistered {
    public static void main(String[] arguments) throws Exception {
      try (Connection db = DriverManager.getConnection(URL);
          Statement sql = db.createStatement()) {
        DriverManager.deregisterDriver(DriverManager.getDriver(URL));
        sql.executeUpdate("create table t(a)");
        System.out.print(beans() + " ");
      }
      System.out.print(beans() + " ");
      PlinthDataSource source = new PlinthDataSource();
      source.setUrl(URL);
      try (Connection db = source.getConnection();
          Statement sql = db.createStatement()) {
        sql.executeUpdate("insert into t values(1)");
        System.out.print(beans() + " ");
      }
      System.out.println(beans());
    }
  }

  private static int beans() throws Exception {
    MBeanServer server = ManagementFactory.getPlatformMBeanServer();
    return server.queryNames(new ObjectName("io.plinth:*"), null).size();
  }

  private String run(Class<?> main, String... options) throws Exception {
    List<String> all = new ArrayList<>(List.of(options));
    all.add(Jvm.NATIVE_ACCESS);
    return Jvm.run(folder, all, main.getName()).output().strip();
  }
}
