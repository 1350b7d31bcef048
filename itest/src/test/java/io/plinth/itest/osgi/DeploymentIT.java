package io.plinth.itest.osgi;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import io.plinth.itest.swap.Host;
import io.plinth.itest.swap.Task;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.osgi.framework.AllServiceListener;
import org.osgi.framework.Bundle;
import org.osgi.framework.ServiceReference;
import org.osgi.framework.wiring.BundleCapability;
import org.osgi.framework.wiring.BundleRevision;

/** The distribution's bundles in bare frameworks. */
@Timeout(600)
class DeploymentIT {
  private static final String READY =
      "(&(objectClass=org.osgi.service.jdbc.DataSourceFactory)"
          + "(plinth.vfs=unix)(plinth.journal=rollback)(plinth.journal=wal))";

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource
  void theBundlesStartInAnyOrderAndAClientCanWaitForItsModules(Launcher launcher) throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("start orders from -Dplinth.seed=" + seed);
    Random random = new Random(seed);
    List<Path> jars = new ArrayList<>(Launcher.bundles());
    for (int round = 0; round < (Boolean.getBoolean("plinth.soak") ? 40 : 4); round++) {
      // With each order its reverse, so that every pair of bundles starts both ways round.
      if (round % 2 == 0) {
        Collections.shuffle(jars, random);
      } else {
        Collections.reverse(jars);
      }
      try (Container container = launcher.bare(folder, Map.of())) {
        Path file = folder.resolve(round + ".db");
        FutureTask<String> client = new FutureTask<>(() -> use(container, file, "journal=wal"));
        container.context().addServiceListener((AllServiceListener) _ -> client.run(), READY);
        container.deploy(jars);

        assertThat(client.get(60, TimeUnit.SECONDS)).as("%s", jars).isEqualTo("1");
        assertThat(use(container, file, "vfs=async&base=nolock,windows")).isEqualTo("2");
      }
    }
  }

  private static String use(Container container, Path file, String parameters) throws Exception {
    try (Connection connection = container.connect(file, parameters)) {
      run(connection, "create table if not exists t(a); insert into t values(1)");
      return one(connection, "select count(*) from t");
    }
  }

  @ParameterizedTest
  @EnumSource
  void oneVfsAndOneJournalAreEnough(Launcher launcher) throws Exception {
    try (Container container = launcher.bare(folder, Map.of())) {
      container.deploy(
          Launcher.bundles().stream()
              .filter(
                  jar -> !jar.getFileName().toString().matches(".*(windows|nolock|async|wal).*"))
              .toList());
      Path file = folder.resolve("a.db");

      assertThat(use(container, file, "")).isEqualTo("1");
      assertThat(container.references(READY)).isEmpty();
      assertThatThrownBy(() -> use(container, file, "journal=wal"))
          .hasMessageContaining("journal module \"wal\", which is not installed");

      container.install(Host.file("journal-wal")).stop();
      assertThat(container.references(READY)).as("a swap unbinds no client").hasSize(1);
    }
  }

  @Test
  void everyProviderIsNamedAlikeInItsServiceItsManifestAndTheRuntime() throws Exception {
    try (Container container = Launcher.FELIX.full(folder, Map.of())) {
      List<String> published = new ArrayList<>();
      List<String> declared = new ArrayList<>();
      for (ServiceReference<?> service : container.references("(objectClass=io.plinth.api.*)")) {
        Object provider = container.context().getService(service);
        Object name = provider.getClass().getMethod("name").invoke(provider);
        assertThat(service.getProperty("plinth.name")).isEqualTo(name);
        published.add(List.of((String[]) service.getProperty("objectClass")) + " " + name);
      }
      for (Bundle bundle : container.context().getBundles()) {
        BundleRevision revision = bundle.adapt(BundleRevision.class);
        revision.getDeclaredCapabilities("osgi.service").stream()
            .map(BundleCapability::getAttributes)
            .filter(service -> service.containsKey("plinth.name"))
            .forEach(each -> declared.add(each.get("objectClass") + " " + each.get("plinth.name")));
        if (bundle.getSymbolicName().startsWith("io.plinth.")) {
          for (BundleCapability export : revision.getDeclaredCapabilities("osgi.wiring.package")) {
            boolean internal = export.getDirectives().containsKey("x-friends");
            assertThat(export.getAttributes()).containsEntry("version", bundle.getVersion());
            assertThat((String) export.getAttributes().get("osgi.wiring.package"))
                .matches(bundle.getSymbolicName() + (internal ? "\\.internal(\\.\\w+)?" : ""));
          }
        }
      }
      assertThat(published).hasSize(15).containsExactlyInAnyOrderElementsOf(declared);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"journal=rollback", "journal=wal"})
  void twoFrameworksInOneJvmShareAFile(String parameters) throws Exception {
    Path file = folder.resolve("a.db");
    try (Container felix = Launcher.paxExam(Map.of());
        Connection first = felix.connect(file, parameters + "&busy_timeout=0")) {
      try (Container equinox = Launcher.EQUINOX.full(folder, Map.of());
          Connection second = equinox.connect(file, parameters + "&busy_timeout=0")) {
        run(first, "create table t as select 0 a; begin immediate");
        assertThatThrownBy(() -> run(second, "begin immediate")).hasMessageContaining("BUSY");
        run(first, "commit");

        List<Task> writers = new ArrayList<>();
        for (Connection each : List.of(first, second)) {
          run(each, "pragma busy_timeout=60000");
          writers.add(
              Task.start(
                  () -> {
                    for (int i = 0; i < 50; i++) {
                      run(each, "update t set a = a + 1");
                    }
                  }));
        }
        for (Task writer : writers) {
          writer.join();
        }
      }
      run(first, "update t set a = a + 1");
      assertThat(one(first, "select a from t")).isEqualTo("101");
    }
  }

  @Test
  void twoFrameworksTakeTurnsWithAFileOnTheWindowsVfs() throws Exception {
    Path file = folder.resolve("a.db");
    try (Container first = Launcher.FELIX.full(folder, Map.of());
        Container second = Launcher.FELIX.full(folder, Map.of())) {
      try (Connection connection = first.connect(file, "vfs=windows")) {
        run(connection, "create table t as select 1 a");
        assertThatThrownBy(() -> use(second, file, "vfs=windows&busy_timeout=0"))
            .hasMessageContaining("another copy of the windows VFS");
      }
      assertThat(use(second, file, "vfs=windows")).isEqualTo("2");
    }
  }

  @ParameterizedTest
  @EnumSource
  void stoppingTheFrameworkKeepsCommitsAndUndoesTheRest(Launcher launcher) throws Exception {
    Path file = folder.resolve("a.db");
    Connection connection;
    try (Container container = launcher.full(folder, Map.of("plinth.swap.drain", "300"))) {
      connection = container.connect(file, "vfs=async&async_halt=now");
      run(connection, "create table t as select 1 a; begin; insert into t values(2)");
    }
    assertThatThrownBy(() -> run(connection, "commit")).isInstanceOf(SQLException.class);
    try (Connection stock = Sql.stock(file, "busy_timeout=0")) {
      assertThat(one(stock, "select a from t")).isEqualTo("1");
    }
  }
}
