package io.plinth.replica;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.replica.history.Catalog;
import io.plinth.replica.history.Restore;
import io.plinth.replica.ship.ReplicaFollower;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.ReplicaUrl;
import io.plinth.replica.store.StoredFile;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.Plinth;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** A runtime whose replica module has a clock that the test can move, and a folder to work in. */
@Timeout(300)
abstract class ReplicaFixture {
  @TempDir Path folder;

  Plinth runtime;
  Path file;
  String replica;
  private volatile Duration skew = Duration.ZERO;
  final InstantSource clock = () -> Instant.now().plus(skew);
  private int restores;

  @BeforeEach
  void start() {
    runtime = newRuntime();
    file = folder.resolve("app.db");
    replica = folder.resolve("replica").toString();
  }

  @AfterEach
  void stop() throws StorageException {
    runtime.close();
  }

  Plinth newRuntime() {
    Plinth created = Plinth.create(name -> name.equals("plinth.jmx") ? "false" : null);
    var _ = created.discover();
    var _ = created.register(new ReplicaFollower(clock), 1);
    return created;
  }

  synchronized void pass(Duration time) {
    skew = skew.plus(time);
  }

  /** Moves the clock on to where a span of this length begins. */
  void passToTheNext(Duration span) {
    pass(span.minusMillis(clock.millis() % span.toMillis()));
  }

  static Connection connect(Plinth runtime, String uri) throws SQLException {
    PlinthDataSource source = new PlinthDataSource(runtime);
    source.setUrl("jdbc:plinth:" + uri);
    return source.getConnection();
  }

  /** Opens the database with its replica. */
  Connection open(String parameters) throws SQLException {
    return open(file, parameters);
  }

  Connection open(Path database, String parameters) throws SQLException {
    return connect(runtime, database + "?replica=" + replica + "&" + parameters);
  }

  Connection inPlace(String parameters) throws SQLException {
    return connect(runtime, "copy?vfs=replica&replica=" + replica + "&" + parameters);
  }

  static Connection stock(Path database) throws SQLException {
    return DriverManager.getConnection("jdbc:sqlite:" + database);
  }

  static ObjectStore store(String url) throws StorageException {
    return ReplicaUrl.of(url).open(null);
  }

  List<StoredFile> files(int level) throws Exception {
    try (ObjectStore store = store(replica)) {
      return Catalog.of(store).level(level);
    }
  }

  Path restore(String url, Instant time) throws Exception {
    Path target = folder.resolve("restored-" + ++restores + ".db");
    try (ObjectStore store = store(url)) {
      var _ = Restore.into(target, store, time, (_, _) -> {});
    }
    return target;
  }

  /** Restores the replica, has stock SQLite check it, and returns the commit that it equals. */
  int restored(String url, Instant time) throws Exception {
    try (Connection db = stock(restore(url, time))) {
      return Story.verify(db);
    }
  }

  int restored() throws Exception {
    return restored(replica, null);
  }

  static long counter(Connection db, String name) throws SQLException {
    return db.unwrap(DatabaseInfo.class).counters().get(name);
  }

  /** Waits for something that a background thread does. */
  static void eventually(String what, Callable<Boolean> condition) throws Exception {
    for (long end = System.nanoTime() + 60_000_000_000L; !condition.call(); Thread.sleep(5)) {
      assertThat(System.nanoTime() - end).as(what).isNegative();
    }
  }

  static void copyFolder(Path from, Path to) throws IOException {
    try (Stream<Path> all = Files.walk(from)) {
      for (Path each : all.toList()) {
        Files.copy(each, to.resolve(from.relativize(each)));
      }
    }
  }

  /** Returns what has been logged during some work. */
  static String logOf(AutoCloseable work) throws Exception {
    PrintStream usual = System.err;
    ByteArrayOutputStream log = new ByteArrayOutputStream();
    System.setErr(new PrintStream(log, true, UTF_8));
    try {
      work.close();
    } finally {
      System.setErr(usual);
    }
    return log.toString(UTF_8);
  }
}
