package io.plinth.replica;

import static io.plinth.replica.Story.advance;
import static io.plinth.replica.Story.run;
import static io.plinth.replica.Story.sync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.replica.history.Catalog;
import io.plinth.replica.history.Replay;
import io.plinth.replica.history.Restore;
import io.plinth.replica.store.MissingFile;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.StoredFile;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Restoring, and what becomes of a replica over time. */
class HistoryIT extends ReplicaFixture {
  /** Makes commits in a session of their own, whose close also waits for compaction. */
  private int session(int commits) throws SQLException {
    try (Connection db = open("synchronous=off")) {
      return advance(db, commits);
    }
  }

  private Path path(StoredFile file) {
    return Path.of(replica, "ltx", Integer.toString(file.level()), file.name().fileName());
  }

  @Test
  void everyMomentWithinTheRetentionCanBeRestoredAndOlderFilesGo() throws Exception {
    NavigableMap<Instant, Integer> moments = new TreeMap<>();
    for (int i = 0; i < 48; i++) {
      int commit = session(2);
      pass(Duration.ofSeconds(10));
      moments.put(clock.instant(), commit);
      pass(i % 4 == 3 ? Duration.ofHours(7) : Duration.ofSeconds(i % 4 == 0 ? 25 : 400));
    }
    Instant end = moments.lastKey();
    for (Map.Entry<Instant, Integer> moment :
        moments.tailMap(end.minus(Duration.ofDays(1))).entrySet()) {
      assertThat(restored(replica, moment.getKey())).isEqualTo(moment.getValue());
    }
    assertThat(files(0)).hasSizeLessThan(5);
    assertThat(files(1)).hasSizeBetween(10, 35);
    assertThat(files(2)).isNotEmpty().hasSizeLessThan(files(1).size());
    assertThat(files(3)).isNotEmpty().hasSizeLessThan(files(2).size());
    assertThat(files(9)).hasSizeBetween(2, 3);
    assertThatThrownBy(() -> restore(replica, moments.firstKey()))
        .hasMessageContainingAll("has no state as old as", "its oldest is of");
    assertThat(restore(replica, null)).hasSameBinaryContentAs(file);
  }

  @Test
  void aMergeCrossesAShrinkAndAChangeOfPageSize() throws Exception {
    session(1);
    passToTheNext(Duration.ofSeconds(30));
    try (Connection db = open("synchronous=off")) {
      for (String change :
          List.of(
              "create table big as select randomblob(90000)",
              "drop table big; vacuum",
              "pragma page_size=1024; vacuum")) {
        run(db, change);
        advance(db, 2);
        sync(db);
      }
    }
    pass(Duration.ofMinutes(1));
    int commit = session(1);
    for (StoredFile snapshot : files(9).subList(1, files(9).size())) {
      Files.delete(path(snapshot));
    }
    assertThat(files(1)).anyMatch(merged -> merged.last() - merged.first() >= 2);
    assertThat(restored()).isEqualTo(commit);
  }

  @Test
  void aMissingOrDamagedFileIsNamedAndLeavesNoHalfFile() throws Exception {
    for (int i = 0; i < 3; i++) {
      session(2);
    }
    List<Path> needed;
    try (ObjectStore store = store(replica)) {
      needed = Replay.plan(store, Catalog.of(store), null).stream().map(this::path).toList();
    }
    for (Path victim : needed) {
      byte[] whole = Files.readAllBytes(victim);
      for (int at : new int[] {0, 35, 120, whole.length - 30, whole.length - 1}) {
        byte[] flipped = whole.clone();
        flipped[at] ^= 1;
        for (byte[] damaged : List.of(flipped, Arrays.copyOf(whole, at))) {
          Files.write(victim, damaged);
          assertThatThrownBy(() -> restore(replica, null))
              .hasMessageContaining(victim + " is damaged");
          assertThatThrownBy(() -> inPlace("")).hasMessageContaining(victim + " is damaged");
        }
      }
      Files.write(victim, whole);
    }
    for (StoredFile covering : files(1)) {
      Files.delete(path(covering));
    }
    Path middle = path(files(0).get(1));
    Files.delete(middle);
    assertThatThrownBy(() -> restore(replica, null)).hasMessageContaining(middle + " is missing");
    assertThatThrownBy(() -> restore(replica, clock.instant()))
        .hasMessageContaining(middle + " is missing");
    assertThat(folder).isDirectoryNotContaining("glob:**/restored*");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theWriterMendsAReplicaThatHasLostAFile(boolean damaged) throws Exception {
    passToTheNext(Duration.ofSeconds(30));
    for (int i = 0; i < 3; i++) {
      session(2);
    }
    Path victim = path(files(0).get(1));
    if (damaged) {
      Files.write(victim, new byte[200]);
    } else {
      Files.delete(victim);
    }
    pass(Duration.ofMinutes(1));
    try (Connection db = open("")) {
      advance(db, 1);
      eventually("a new snapshot", () -> files(9).size() == 2);
    }
    pass(Duration.ofMinutes(10));
    int commit = session(1);
    assertThat(restored()).isEqualTo(commit);
    assertThat(files(9)).hasSize(2);
  }

  @Test
  void aDamagedNewestFileDoesNotStopShipping() throws Exception {
    session(2);
    session(2);
    Files.write(path(files(0).getLast()), new byte[200]);
    assertThat(session(1)).isEqualTo(restored());
  }

  @Test
  void momentsBeforeALateFirstSnapshotAreKept() throws Exception {
    session(1);
    Files.delete(path(files(9).getFirst()));
    passToTheNext(Duration.ofSeconds(30));
    Path first = path(files(0).getFirst());
    NavigableMap<Instant, Integer> moments = new TreeMap<>();
    for (int i = 0; i < 5; i++) {
      int commit = session(1);
      moments.put(clock.instant(), commit);
      pass(Duration.ofMinutes(4));
    }
    assertThat(first).doesNotExist();
    for (Map.Entry<Instant, Integer> moment : moments.entrySet()) {
      assertThat(restored(replica, moment.getKey())).isEqualTo(moment.getValue());
    }
  }

  @Test
  void aCommitUnderAWrongClockHoldsNothingUp() throws Exception {
    session(1);
    pass(Duration.ofDays(400));
    session(1);
    pass(Duration.ofDays(-400));
    for (int i = 0; i < 5; i++) {
      pass(Duration.ofMinutes(4));
      assertThat(session(1)).isEqualTo(restored(replica, clock.instant()));
    }
    assertThat(files(0).getFirst().first()).isGreaterThan(2);
  }

  @Test
  void aRestoreWarnsIfCommitsUnderAFastClockHideLaterOnes() throws Exception {
    passToTheNext(Duration.ofHours(1)); // So that no merge passes them.
    session(1);
    pass(Duration.ofHours(2));
    for (int i = 0; i < 3; i++) {
      pass(Duration.ofSeconds(40));
      session(1);
    }
    pass(Duration.ofHours(-2));
    assertThat(session(1)).isEqualTo(restored());
    assertThat(logOf(() -> restore(replica, clock.instant()))).contains("may be older");
  }

  @Test
  void aRestoreIntoASpanThatHasPartlyExpiredBlamesNoClock() throws Exception {
    session(1);
    passToTheNext(Duration.ofSeconds(30));
    List<Instant> times = new ArrayList<>();
    for (int i = 0; i < 5; i++) {
      session(1);
      times.add(clock.instant());
      pass(Duration.ofSeconds(4));
    }
    pass(Duration.ofMinutes(1));
    session(1);
    for (StoredFile expired : files(0).subList(0, 4)) {
      Files.delete(path(expired));
    }
    assertThat(logOf(() -> restore(replica, times.get(3)))).doesNotContain("was set back");
  }

  @Test
  void aSnapshotUnderASlowClockExpiresNothingAndARestoreWarnsOfIt() throws Exception {
    Instant start = clock.instant();
    for (int i = 0; i < 4; i++) {
      session(1);
      pass(Duration.ofHours(1));
    }
    List<StoredFile> history = new ArrayList<>(files(9));
    history.addAll(files(1));
    pass(Duration.ofDays(-2));
    try (Connection db = open("")) {
      advance(db, 1);
      eventually("a new snapshot", () -> files(9).size() == 2);
    }
    pass(Duration.ofDays(2));
    assertThat(session(1)).isEqualTo(restored());
    assertThat(history).allSatisfy(kept -> assertThat(path(kept)).exists());
    assertThat(logOf(() -> restore(replica, start.plusSeconds(1800)))).contains("may be newer");
    assertThat(logOf(() -> restore(replica, clock.instant()))).doesNotContain("was set back");

    pass(Duration.ofHours(25));
    session(1);
    assertThat(path(history.getFirst())).doesNotExist();
  }

  @Test
  void aRestoreToATimeListsAgainIfAFileExpiresAsItPlans() throws Exception {
    int commit = session(2);
    Path target = folder.resolve("then.db");
    try (ObjectStore real = store(replica)) {
      AtomicBoolean expired = new AtomicBoolean();
      ObjectStore racing =
          (ObjectStore)
              Proxy.newProxyInstance(
                  getClass().getClassLoader(),
                  new Class<?>[] {ObjectStore.class},
                  (_, method, arguments) -> {
                    if (method.getName().equals("header") && !expired.getAndSet(true)) {
                      throw new MissingFile("it has just expired");
                    }
                    return method.invoke(real, arguments);
                  });
      var _ = Restore.into(target, racing, clock.instant(), (_, _) -> {});
      assertThat(expired).isTrue();
    }
    try (Connection db = stock(target)) {
      assertThat(Story.verify(db)).isEqualTo(commit);
    }
  }

  @Test
  void aListingThatRacesWithUploadsShowsNoGap() throws Exception {
    for (int i = 0; i < 5; i++) {
      session(1);
    }
    List<StoredFile> all = files(0);
    Iterator<List<StoredFile>> listings =
        List.of(
                List.of(all.get(0), all.get(2)),
                List.of(all.get(0), all.get(1), all.get(2), all.get(4)))
            .iterator();
    ObjectStore racing =
        (ObjectStore)
            Proxy.newProxyInstance(
                getClass().getClassLoader(),
                new Class<?>[] {ObjectStore.class},
                (_, method, _) -> method.getName().equals("list") ? listings.next() : "a file");
    assertThat(Catalog.of(racing).plan(0, _ -> true)).isEqualTo(all.subList(0, 3));
  }

  @Test
  void aRestoreNeverOverwritesNorJoinsAnotherDatabasesLog() throws Exception {
    session(1);
    Path target = folder.resolve("target.db");
    try (ObjectStore store = store(replica)) {
      Restore.Progress rival =
          (_, _) ->
              assertThatCode(() -> Files.writeString(target, "mine")).doesNotThrowAnyException();
      for (int i = 0; i < 2; i++) {
        assertThatThrownBy(() -> Restore.into(target, store, null, rival))
            .hasMessageContaining("never overwritten");
        assertThat(target).hasContent("mine");
      }
      Files.move(target, Path.of(target + "-wal"));
      assertThatThrownBy(() -> Restore.into(target, store, null, rival))
          .hasMessageContaining(target + "-wal");
    }
    assertThat(folder).isDirectoryNotContaining("glob:**.tmp");
  }

  @Test
  void aRestoreGoesOnWhenItsFilesAreMergedAwayUnderIt() throws Exception {
    passToTheNext(Duration.ofSeconds(30));
    for (int i = 0; i < 3; i++) {
      session(2);
    }
    Path second = path(files(0).get(1));
    Path target = folder.resolve("target.db");
    try (ObjectStore store = store(replica)) {
      var _ =
          Restore.into(
              target,
              store,
              null,
              (_, _) -> {
                pass(Duration.ofMinutes(10));
                assertThatCode(() -> session(Files.exists(second) ? 1 : 0))
                    .doesNotThrowAnyException();
              });
    }
    assertThat(second).doesNotExist();
    assertThat(target).hasSameBinaryContentAs(file);
  }
}
