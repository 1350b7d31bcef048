package io.plinth.itest.osgi;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import io.plinth.itest.swap.Host;
import io.plinth.itest.swap.Host.Jar;
import io.plinth.itest.swap.Remains;
import io.plinth.itest.swap.Task;
import java.lang.ref.WeakReference;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import javax.sql.DataSource;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Replacing the bundles that connections themselves come from, in Felix under Pax Exam. */
@Timeout(600)
@Tag("slow")
class RefreshIT {
  private Container container;
  private Path file;

  @BeforeEach
  void start(@TempDir Path folder) throws Exception {
    container = Launcher.paxExam(Map.of());
    file = folder.resolve("a.db");
    try (Connection connection = container.connect(file, "journal=wal")) {
      run(connection, "create table t(a); insert into t values(0), (0)");
    }
  }

  @AfterEach
  void stop() {
    container.close();
  }

  @Test
  void theJdbcBundleIsRefreshedFiftyTimesAndWhatIsLeftOfEachRevisionOnlyThrows() throws Exception {
    List<WeakReference<ClassLoader>> revisions = new ArrayList<>();
    for (int round = 0; round < 50; round++) {
      revisions.add(new WeakReference<>(container.jar("jdbc").loader()));
      replaceUnderOpenObjects("jdbc");
    }
    assertRows(2 + 50);
    Remains.assertCollected(revisions);
  }

  @ParameterizedTest
  @ValueSource(strings = {"runtime", "api"})
  void refreshingWhatTheDriverDependsOnClosesItsConnections(String module) throws Exception {
    WeakReference<ClassLoader> revision = new WeakReference<>(container.jar(module).loader());
    replaceUnderOpenObjects(module);
    assertRows(3);
    Remains.assertCollected(List.of(revision));
  }

  private void replaceUnderOpenObjects(String module) throws Exception {
    DataSource source = container.source(file, "");
    Connection connection = source.getConnection();
    PreparedStatement insert = connection.prepareStatement("insert into t values(0)");
    insert.execute();
    connection.setAutoCommit(false);
    insert.execute();
    Statement statement = connection.createStatement();
    ResultSet rows = statement.executeQuery("select a from t");
    assertThat(rows.next()).isTrue();

    container.jar(module).update(Host.file(module));
    container.jar(module).refresh();

    for (ThrowingCallable call :
        List.<ThrowingCallable>of(
            () -> rows.getInt(1),
            rows::next,
            insert::execute,
            () -> statement.execute("select 1"),
            statement::cancel,
            connection::commit,
            connection::createStatement,
            () -> connection.prepareStatement("select 1"),
            () -> connection.getMetaData().getTables(null, null, null, null),
            source::getConnection)) {
      assertThatThrownBy(call).isInstanceOf(SQLException.class);
    }
    assertThat(connection.isValid(1)).isFalse();
    insert.close();
    statement.close();
    connection.close();
  }

  private void assertRows(int count) throws Exception {
    try (Connection connection = container.connect(file, "")) {
      assertThat(one(connection, "select count(*) from t")).isEqualTo("" + count);
      assertThat(one(connection, "pragma integrity_check")).isEqualTo("ok");
    }
  }

  @Test
  void stoppingTheJdbcBundleEndsAStatementThatWouldRunForEver() throws Exception {
    Connection connection = container.connect(file, "cache_size=5");
    long log = Files.exists(log()) ? Files.size(log()) : 0;
    Task endless =
        Task.start(
            () ->
                assertThatThrownBy(
                        () ->
                            run(
                                connection,
                                """
                                with recursive n(i) as (select 1 union all select i + 1 from n)
                                insert into t select zeroblob(4000) from n where i < 2000
                                """))
                    .isInstanceOf(SQLException.class));
    Task.await("it has spilled", () -> Files.exists(log()) && Files.size(log()) > log + 100_000);
    Jar jdbc = container.jar("jdbc");

    Task.start(jdbc::stop).join();

    endless.join();
    jdbc.start();
    assertRows(2);
  }

  @Test
  void stoppingTheJdbcBundleEndsTheWaitOfAConnectionThatIsOpening() throws Exception {
    DataSource source = container.source(file, "busy_timeout=500000&synchronous=normal");
    try (Connection stock = Sql.stock(file, "")) {
      run(stock, "pragma locking_mode=exclusive; begin exclusive");
      Task opening =
          Task.waitingIn(
              () -> assertThatThrownBy(source::getConnection).isInstanceOf(SQLException.class));
      Task.start(container.jar("jdbc")::stop).join();
      opening.join();
    }
  }

  @Test
  void stoppingTheJdbcBundleEndsAWaitForALock() throws Exception {
    Jar jdbc = container.jar("jdbc");
    Connection connection = container.connect(file, "busy_timeout=500000");
    try (Connection stock = Sql.stock(file, "")) {
      run(stock, "begin immediate");
      Task write =
          Task.waitingIn(
              () ->
                  assertThatThrownBy(() -> run(connection, "insert into t values(0)"))
                      .isInstanceOf(SQLException.class)
                      .hasMessageContainingAll(file.toString(), "driver is stopping"));
      Task.start(jdbc::stop).join();
      write.join();
    }
    jdbc.start();
    assertRows(2);
  }

  /** After the stop its classes may be gone, so that it could neither finish nor clean up. */
  @Test
  void stoppingTheJdbcBundleWaitsForAConnectionThatIsOpening() throws Exception {
    container.close();
    container = Launcher.paxExam(Map.of("plinth.swap.grace", "500000"));
    DataSource source = container.source(file, "lock=exclusive");
    Jar vfs = container.jar("vfs-unix");
    Jar jdbc = container.jar("jdbc");
    vfs.stop();
    Task opening = Task.waitingIn(() -> assertThat(source.getConnection().isClosed()).isTrue());
    Task stopping = Task.start(jdbc::stop);
    assertThat(stopping.endsWithin(Duration.ofMillis(500))).isFalse();
    vfs.start();
    stopping.join();
    try (Connection stock = Sql.stock(file, "busy_timeout=0")) {
      assertThat(one(stock, "select count(*) from t")).isEqualTo("2");
    }
    opening.join();
  }

  private Path log() {
    return Path.of(file + "-wal");
  }
}
