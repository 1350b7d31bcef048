package io.plinth.replica;

import static io.plinth.replica.Story.advance;
import static io.plinth.replica.Story.one;
import static io.plinth.replica.Story.run;
import static io.plinth.replica.Story.sync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code vfs=replica}. */
class ReadingIT extends ReplicaFixture {
  @ParameterizedTest
  @ValueSource(strings = {"journal=rollback", "journal=wal", "journal=wal&codec=checksum"})
  void eachTransactionKeepsItsStateWhileOthersFollow(String parameters) throws Exception {
    try (Connection db = open(parameters)) {
      advance(db, 30);
      sync(db);
      try (Connection held = inPlace(parameters + "&replica_cache=1");
          Connection following = inPlace(parameters)) {
        run(held, "begin");
        assertThat(Story.reached(held)).isEqualTo(30);
        advance(db, 10);
        sync(db);
        eventually("a new transaction sees the commits", () -> Story.reached(following) == 40);
        assertThat(Story.verify(following)).isEqualTo(40);
        assertThat(Story.verify(held)).isEqualTo(30);
        run(held, "commit");
        assertThat(Story.verify(held)).isEqualTo(40);
      }
    }
  }

  @Test
  void atFixesTheStateAndNothingCanBeWritten() throws Exception {
    try (Connection db = open("")) {
      advance(db, 3);
      sync(db);
      Instant then = clock.instant();
      pass(Duration.ofSeconds(1));
      advance(db, 3);
      sync(db);
      try (Connection past = inPlace("at=" + then);
          Connection now = inPlace("")) {
        assertThat(Story.verify(past)).isEqualTo(3);
        assertThat(Story.verify(now)).isEqualTo(6);
        assertThatThrownBy(() -> run(now, "delete from t")).hasMessageContaining("SQLITE_READONLY");
        run(past, "vacuum into '" + folder.resolve("past.db") + "'");
      }
    }
    try (Connection copy = stock(folder.resolve("past.db"))) {
      assertThat(Story.verify(copy)).isEqualTo(3);
    }
    assertThatThrownBy(() -> inPlace("at=2026-01-01T00:00:00"))
        .hasMessageContaining("is not a time like");
    replica += "2";
    assertThatThrownBy(() -> inPlace("")).hasMessageContaining("there is no replica at " + replica);
  }

  @Test
  void aReaderOutlivesTheFilesThatItStartedWith() throws Exception {
    try (Connection db = open("")) {
      advance(db, 20);
      sync(db);
      advance(db, 20);
      long last = sync(db);
      try (Connection copy = inPlace("replica_cache=1")) {
        run(copy, "begin");
        assertThat(Story.reached(copy)).isEqualTo(40);
        eventually(
            "its files are deleted",
            () -> {
              pass(Duration.ofMinutes(3));
              advance(db, 1);
              sync(db);
              return files(0).getFirst().first() > last;
            });
        assertThat(Story.verify(copy)).isEqualTo(40);
        run(copy, "commit");
        sync(copy);
        assertThat(Story.verify(copy)).isEqualTo(Story.reached(db));
      }
    }
  }

  @Test
  void aReplicaThatIsStartedAnewIsNotMixedWithTheOld() throws Exception {
    try (Connection db = open("")) {
      advance(db, 20);
    }
    try (Connection copy = inPlace("")) {
      Story.verify(copy);
      Files.move(Path.of(replica), folder.resolve("gone"));
      try (Connection db = open(folder.resolve("new.db"), "replica_wait=on")) {
        run(db, "create table marker as select 'new' as v");
        advance(db, 5);
      }
      sync(copy);
      assertThat(one(copy, "select v from marker")).isEqualTo("new");
      assertThat(Story.verify(copy)).isEqualTo(5);
    }
  }

  @Test
  void aPointQueryMakesFewRequestsAndAScanReadsAheadWithinItsCache() throws Exception {
    replica = S3Server.newReplica();
    try (Connection stock = stock(file)) {
      run(
          stock,
          "create table t(id integer primary key, v); with recursive n(i) as (select 1 union all"
              + " select i + 1 from n where i < 20000) insert into t select i, randomblob(900) from"
              + " n");
    }
    try (Connection db = open("")) {
      sync(db);
    }
    assertThat(files(9).getFirst().size()).as("a multipart upload").isGreaterThan(2 * (8 << 20));
    assertThat(restore(replica, null)).hasSameBinaryContentAs(file);
    try (Connection copy = inPlace("replica_cache=4000000")) {
      long opened = counter(copy, "replica_requests");
      assertThat(one(copy, "select length(v) from t where id = 12345")).isEqualTo("900");
      long queried = counter(copy, "replica_requests");
      assertThat(queried - opened).isBetween(1L, 5L);
      assertThat(one(copy, "select sum(length(v)) from t")).isEqualTo("18000000");
      assertThat(counter(copy, "replica_requests") - queried)
          .as("requests for 5,000 pages")
          .isLessThan(60);
      assertThat(counter(copy, "replica_cache")).isBetween(1L, 4_000_000L);
    }
  }

  @Test
  void aDamagedPageOfALargeFileIsNamed() throws Exception {
    try (Connection stock = stock(file)) {
      run(stock, "create table t as select randomblob(300000) as v");
    }
    open("").close();
    Path snapshot = Path.of(replica, "ltx/9", files(9).getFirst().name().fileName());
    byte[] bytes = Files.readAllBytes(snapshot);
    bytes[100_000] ^= 1;
    Files.write(snapshot, bytes);
    try (Connection copy = inPlace("")) {
      assertThatThrownBy(() -> one(copy, "select hex(v) from t"))
          .hasMessageContainingAll("SQLITE_CORRUPT", snapshot + " is damaged");
    }
  }
}
