package io.plinth.replica;

import static io.plinth.replica.Story.advance;
import static io.plinth.replica.Story.one;
import static io.plinth.replica.Story.run;
import static io.plinth.replica.Story.sync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.replica.Relay.Fate;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A store that is slow, dead or unreliable. */
class StoreFaultsIT extends ReplicaFixture {
  private Relay relay;

  /** The same replica, past the relay. */
  private String direct;

  @BeforeEach
  void useNewReplica() throws IOException {
    if (relay != null) {
      relay.close();
    }
    relay = new Relay();
    String prefix = S3Server.newPrefix();
    replica = S3Server.at(prefix, relay.port());
    direct = S3Server.at(prefix, S3Server.port());
  }

  @AfterEach
  void closeRelay() throws IOException {
    relay.close();
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "PASS")
  @Tag("slow")
  void eachRequestInTurnMayFail(Fate fate) throws Exception {
    int stride = Boolean.getBoolean("plinth.soak") ? 1 : 10;
    int struck = 0;
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    for (int nth = 1 + Math.floorMod(seed, stride); ; nth += stride, struck++) {
      int victim = nth;
      useNewReplica();
      relay.rule((number, _) -> number == victim ? fate : Fate.PASS);
      liveThroughTwoSessions(folder.resolve(nth + ".db"), fate);
      if (relay.requests().size() < nth) {
        break;
      }
    }
    assertThat(struck).isGreaterThanOrEqualTo(20 / stride);
  }

  private void liveThroughTwoSessions(Path database, Fate fate) throws Exception {
    String parameters =
        "journal=wal&synchronous=off" + (fate == Fate.HOLD ? "&replica_timeout=300" : "");
    int commit = 0;
    for (int session = 0; session < 2; session++) {
      try (Connection db = open(database, parameters)) {
        for (int i = 0; i < 2; i++) {
          commit = advance(db, 3);
          syncAtLast(db);
          assertThat(restored(direct, null)).isEqualTo(commit);
          pass(Duration.ofMinutes(4)); // Files are merged and deleted too.
        }
      }
    }
    relay.release();
    assertThat(restored(direct, null)).isEqualTo(commit);
  }

  /** With a short time limit, a wait may fail. It must not be fenced by its own requests. */
  private static void syncAtLast(Connection db) throws Exception {
    eventually(
        "all is shipped",
        () -> {
          try {
            return sync(db) > 0;
          } catch (SQLException e) {
            assertThat(e.getMessage())
                .contains("lacks the latest commits")
                .doesNotContain("another history");
            return false;
          }
        });
  }

  @ParameterizedTest
  @EnumSource(names = {"DROP", "DENY", "HOLD"})
  void aDeadStoreHoldsNoCommitUpAndIsCaughtUpWith(Fate fate) throws Exception {
    try (Connection db = open("replica_timeout=300&synchronous=off")) {
      advance(db, 1);
      syncAtLast(db);
      relay.rule((_, _) -> fate);
      String log =
          logOf(
              () -> {
                advance(db, 1);
                assertThatThrownBy(() -> sync(db))
                    .hasMessageContainingAll(
                        "lacks the latest commits", file.toString(), "s3://bucket/");
                eventually("the lag grows", () -> counter(db, "replica_lag") > 300);
                advance(db, 100);
              });
      assertThat(log)
          .contains("is stalled")
          .doesNotContain(S3Server.ACCESS_KEY, S3Server.SECRET_KEY);
      assertThat(restored(direct, null)).isEqualTo(1);
      relay.rule((_, _) -> Fate.PASS);
      relay.release();
      syncAtLast(db);
      assertThat(restored(direct, null)).isEqualTo(102);
      assertThat(counter(db, "replica_error")).isZero();
    }
  }

  @Test
  void closingGivesUpSaysSoAndAnUploadThatArrivesLateIsRecognised() throws Exception {
    Connection db = open("replica_timeout=500");
    advance(db, 1);
    syncAtLast(db);
    relay.rule((_, line) -> line.matches("PUT \\S*/0000/.*") ? Fate.HOLD : Fate.PASS);
    run(db, "create table early as select randomblob(9000)");
    advance(db, 1);
    assertThat(logOf(db)).contains("closing, though", "lacks the latest commits");
    try (Connection stock = stock(file)) {
      run(stock, "drop table early");
    }
    AtomicBoolean again = new AtomicBoolean();
    relay.rule(
        (_, line) -> {
          if (line.matches("PUT \\S*/0000/.*") && !again.getAndSet(true)) {
            relay.release(); // The old upload takes the name just before the new one.
          }
          return Fate.PASS;
        });
    try (Connection next = open("")) {
      sync(next);
    }
    assertThat(again).isTrue();
    assertThat(restore(direct, null)).hasSameBinaryContentAs(file);
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void waitingCommitsShareAnUpload(String journal) throws Exception {
    String parameters =
        "replica_wait=on&replica_timeout=60000&busy_timeout=60000&journal=" + journal;
    try (Connection db = open(parameters);
        ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
      advance(db, 1);
      assertThat(restored(direct, null)).isEqualTo(1);
      long before = counter(db, "replica_shipped");
      relay.rule((_, line) -> line.startsWith("PUT") ? Fate.HOLD : Fate.PASS);
      List<Future<Integer>> writers = new ArrayList<>();
      for (int i = 0; i < 8; i++) {
        writers.add(
            threads.submit(
                () -> {
                  try (Connection own = open(parameters)) {
                    return advance(own, 1);
                  }
                }));
      }
      eventually("all have committed here", () -> Story.reached(db) == 9);
      assertThat(writers).noneMatch(Future::isDone);
      relay.release();
      for (Future<Integer> writer : writers) {
        writer.get();
      }
      assertThat(restored(direct, null)).isEqualTo(9);
      assertThat(counter(db, "replica_shipped") - before).isBetween(1L, 2L);
    }
  }

  @Test
  void everyWayToCommitWaitsAndAFailedWaitSaysThatTheCommitStands() throws Exception {
    try (Connection db = open("replica_wait=on&replica_timeout=300")) {
      relay.rule((_, _) -> Fate.DENY);
      List<AutoCloseable> ways =
          List.of(
              () -> run(db, "create table x(a)"),
              () -> one(db, "insert into x values(1) returning a"),
              () -> {
                try (PreparedStatement unread =
                    db.prepareStatement("insert into x values(4) returning a")) {
                  unread.execute();
                }
              },
              () -> {
                try (PreparedStatement insert = db.prepareStatement("insert into x values(2)")) {
                  insert.addBatch();
                  insert.executeBatch();
                }
              },
              () -> {
                db.setAutoCommit(false);
                run(db, "insert into x values(3)");
                db.commit();
              });
      for (AutoCloseable way : ways) {
        assertThatThrownBy(way::close)
            .hasMessageContainingAll(
                "is committed in " + file, "do not repeat it", "HTTP 403, AccessDenied")
            .hasMessageNotContaining(S3Server.ACCESS_KEY);
      }
      db.rollback();
      assertThat(one(db, "select group_concat(a) from x")).isEqualTo("1,4,2,3");
    }
  }

  @Test
  void anIdleDatabaseMakesNoRequests() throws Exception {
    try (Connection db = open("")) {
      advance(db, 2);
    }
    try (Connection db = open("")) {
      sync(db);
      int before = relay.requests().size();
      for (int i = 0; i < 5; i++) {
        pass(Duration.ofDays(1));
        Story.verify(db);
        sync(db); // It runs just the round that the timer would.
      }
      assertThat(relay.requests()).hasSize(before);
    }
  }

  @Test
  void aStoreThatCannotBeAskedDoesNotPassForAnEmptyOne() {
    relay.rule((_, _) -> Fate.DENY);
    assertThatThrownBy(() -> open("replica_restore=on"))
        .hasMessageContainingAll("restoring it failed", "AccessDenied");
    assertThat(folder).isEmptyDirectory();
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void aKilledWriterLosesNothingThatItWasToldIsShipped(String journal) throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    Random random = new Random(seed);
    String url =
        "jdbc:plinth:%s?replica=%s&replica_wait=on&journal=%s".formatted(file, direct, journal);
    for (int kill = 0; kill < (Boolean.getBoolean("plinth.soak") ? 25 : 1); kill++) {
      Process writer = Writer.start(url, 1000);
      int acknowledged = 0;
      try (BufferedReader lines = writer.inputReader()) {
        for (int i = random.nextInt(1, 6); i > 0; i--) {
          acknowledged = Integer.parseInt(lines.readLine());
        }
        Thread.sleep(Duration.ofNanos(random.nextInt(30_000_000)));
      } finally {
        writer.destroyForcibly().waitFor();
      }
      assertThat(restored(direct, null)).isGreaterThanOrEqualTo(acknowledged);
    }
    try (Connection db = open("")) {
      sync(db);
      assertThat(restored(direct, null)).isEqualTo(Story.verify(db));
    }
  }

  @Test
  void commitsAreShippedThoughThereIsNoRoomForASnapshot() throws Exception {
    replica = folder.resolve("replica").toString();
    pass(Duration.ofDays(-2));
    try (Connection db = open("")) {
      advance(db, 1);
      run(db, "create table big as select zeroblob(9000000)");
    }
    Process writer =
        Writer.start(
            "jdbc:plinth:" + file + "?replica_wait=on&replica=" + replica,
            30,
            "-Djava.io.tmpdir=" + folder.resolve("missing"),
            "-Dorg.sqlite.tmpdir=" + folder);
    assertThat(writer.waitFor()).isZero();
    assertThat(restored()).isEqualTo(31);
    assertThat(files(9)).hasSize(1);
  }

  @Test
  void aSnapshotWhoseUploadFailsIsMadeAgain() throws Exception {
    try (Connection db = open("")) {
      advance(db, 1);
      sync(db);
      replica = direct;
      eventually("the first snapshot", () -> files(9).size() == 1);
      relay.rule((_, line) -> line.matches("PUT .*/0*9/.*") ? Fate.DENY : Fate.PASS);
      run(db, "pragma page_size=1024; vacuum");
      eventually("an upload fails", () -> shipsAnother(db) && counter(db, "replica_errors") > 0);
      relay.rule((_, _) -> Fate.PASS);
      pass(Duration.ofMinutes(2));
      eventually("a second snapshot", () -> shipsAnother(db) && files(9).size() == 2);
    }
  }

  private boolean shipsAnother(Connection db) throws Exception {
    advance(db, 1);
    return sync(db) > 0;
  }

  @Test
  void aJvmThatExitsWithoutClosingShipsTheRest() throws Exception {
    assertThat(Writer.start("jdbc:plinth:" + file + "?replica=" + direct, 3).waitFor()).isZero();
    assertThat(restored(direct, null)).isEqualTo(3);
  }
}
