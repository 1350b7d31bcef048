package io.plinth.itest.swap;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.ForwardingVolume;
import io.plinth.api.Mount;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import io.plinth.itest.Sql;
import io.plinth.itest.support.Background;
import io.plinth.itest.swap.Host.Jar;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.Operation;
import io.plinth.tck.Verdict;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

/** Hot swap without a container, with the runtime on the class path. */
class LayerSwapIT extends SwapRules {
  @Override
  protected Host host(Map<String, String> properties) throws Exception {
    return new Layers(properties);
  }

  @Test
  void aJarThatCannotBeLoadedIsNamedAndTheOldModuleCarriesOn() throws Exception {
    try (Jar _ = host.install(Build.ONE.jar());
        Connection connection = open(host, "vfs=stamp")) {
      for (Path bad :
          List.of(
              folder.resolve("missing.jar"),
              Files.writeString(folder.resolve("text.jar"), "not a jar"),
              Host.file("api"),
              Build.CANNOT_START.jar(),
              Build.BAD_NAME.jar())) {
        assertThatThrownBy(() -> host.install(bad))
            .isInstanceOf(StorageException.class)
            .hasMessageStartingWith("cannot load " + bad + ": ");
      }
      assertThat(one(connection, "pragma stamp")).isEqualTo("one");
      assertThat(host.databases()).contains("swaps=0");
    }
  }

  @Test
  void withdrawingAModuleReturnsThoughACallIsStuckInIt() throws Exception {
    CountDownLatch entered = new CountDownLatch(1);
    Semaphore released = new Semaphore(0);
    Vfs sticky =
        new Vfs() {
          @Override
          public String name() {
            return "sticky";
          }

          @Override
          public Volume mount(Mount mount) throws StorageException {
            return new ForwardingVolume(mount.base()) {
              @Override
              public void syncDirectory(String path) throws StorageException {
                if (entered.getCount() > 0) {
                  entered.countDown();
                  released.acquireUninterruptibly();
                }
                super.syncDirectory(path);
              }
            };
          }
        };
    try (Plinth plinth = Plinth.create(Map.of("plinth.swap.drain", "50")::get);
        Registration _ = plinth.discover()) {
      Registration registration = plinth.register(sticky, 0);
      PlinthDataSource source = new PlinthDataSource(plinth);
      source.setUrl("jdbc:plinth:" + file + "?vfs=sticky");
      try (Connection connection = source.getConnection()) {
        AtomicBoolean committed = new AtomicBoolean();
        Task stuck =
            Task.start(
                () -> {
                  try {
                    run(connection, "create table t as select 1 a");
                    committed.set(true);
                  } catch (SQLException e) {
                    assertThat(e.getMessage()).contains("rolled back");
                  }
                });
        entered.await();
        try {
          Task.start(registration::close).join();
        } finally {
          released.release();
        }
        stuck.join();

        try (Registration _ = plinth.register(sticky, 0)) {
          assertThat(one(connection, "select count(*) from sqlite_schema"))
              .isEqualTo(committed.get() ? "1" : "0");
        }
      }
    }
  }

  @Test
  void aStatementThatArrivesDuringTheRollbackIsToldOfIt() throws Exception {
    AtomicBoolean armed = new AtomicBoolean();
    CountDownLatch closing = new CountDownLatch(1);
    CountDownLatch released = new CountDownLatch(1);
    FaultyVfs slowToClose =
        new FaultyVfs(
            call -> {
              if (call.operation() == Operation.CLOSE && armed.getAndSet(false)) {
                closing.countDown();
                released.await();
              }
              return Verdict.PROCEED;
            });
    try (Plinth plinth = Plinth.create(Map.of("plinth.swap.drain", "50")::get);
        Registration _ = plinth.discover();
        Registration _ = plinth.register(slowToClose, 0)) {
      PlinthDataSource source = new PlinthDataSource(plinth);
      source.setUrl("jdbc:plinth:" + file + "?vfs=faulty");
      try (Connection connection = source.getConnection()) {
        run(connection, "create table t(a); begin; insert into t values(1)");
        armed.set(true);
        try (Registration _ = plinth.register(new FaultyVfs(), 1)) {
          closing.await();
          Background<String> next;
          try {
            // Its page is in the engine's cache, so it needs nothing from storage.
            next =
                Background.start(() -> Sql.outcome(connection, "insert into t values(2)")).atRest();
          } finally {
            released.countDown();
          }
          assertThat(next.get()).isEqualTo("SQLITE_IOERR");
          assertThat(one(connection, "select count(*) from t")).isEqualTo("0");
        }
      }
    }
  }
}
