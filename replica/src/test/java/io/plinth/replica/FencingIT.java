package io.plinth.replica;

import static io.plinth.replica.Story.advance;
import static io.plinth.replica.Story.one;
import static io.plinth.replica.Story.run;
import static io.plinth.replica.Story.sync;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.runtime.Plinth;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.sql.Connection;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A replica never mixes two histories. */
class FencingIT extends ReplicaFixture {
  private void assertFenced(Connection db, String reason) throws Exception {
    Path before = restore(replica, null);
    run(db, "create table if not exists stray(a); insert into stray values(1)");
    assertThatThrownBy(() -> sync(db))
        .hasMessageContainingAll("holds another history", reason, "Nothing was overwritten");
    assertThat(one(db, "pragma replica_status")).contains(reason);
    assertThat(counter(db, "replica_error")).isEqualTo(10);
    assertThat(restore(replica, null)).hasSameBinaryContentAs(before);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void ofTwoWritersWithTheSamePastTheSecondIsFenced(boolean s3) throws Exception {
    replica = s3 ? S3Server.newReplica() : replica;
    try (Connection first = open("")) {
      advance(first, 3);
      sync(first);
      try (Connection second = open(restore(replica, null), "")) {
        sync(second);
        advance(first, 1);
        sync(first);
        assertFenced(second, "a second writer");
      }
      advance(first, 1);
    }
    assertThat(restored()).isEqualTo(5);
  }

  @Test
  void aWriterThatSleptUntilItsRivalsFilesWereMergedIsFenced() throws Exception {
    try (Connection first = open("")) {
      advance(first, 3);
      long shared = sync(first);
      try (Connection sleeper = open(restore(replica, null), "")) {
        sync(sleeper);
        eventually(
            "the rival's next file is deleted",
            () -> {
              advance(first, 1);
              sync(first);
              pass(Duration.ofMinutes(3));
              return files(0).getFirst().first() > shared + 1;
            });
        assertFenced(sleeper, "a second writer");
      }
    }
  }

  @Test
  void withReplicaWaitAFencedWriterCommitsNothing() throws Exception {
    try (Connection db = open("")) {
      advance(db, 3);
    }
    try (Connection db = open(folder.resolve("other.db"), "replica_wait=on")) {
      assertThatThrownBy(() -> sync(db)).hasMessageContaining("unrelated");
      assertThatThrownBy(() -> run(db, "create table x(a)"))
          .hasMessageContaining("cannot commit with replica_wait=on");
      assertThat(one(db, "select count(*) from sqlite_schema")).isEqualTo("0");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void anOlderCopyPutInPlaceStaysFencedHoweverItGrows(String journal) throws Exception {
    try (Connection db = open("journal=" + journal)) {
      advance(db, 1);
      run(db, "create table n(a); insert into n values(1)");
    }
    byte[] older = Files.readAllBytes(file);
    try (Connection db = open("")) {
      run(db, "update n set a = 2"); // In a log, this alone would leave the header as it is.
    }
    byte[] newer = Files.readAllBytes(file);
    Files.write(file, older);
    for (int i = 0; i < 2; i++) {
      try (Connection db = open("")) {
        advance(db, 10);
        assertFenced(db, "older copy");
      }
    }
    Files.write(file, newer);
    try (Connection db = open("")) {
      sync(db);
      advance(db, 1);
    }
    assertThat(restore(replica, null)).hasSameBinaryContentAs(file);
  }

  @Test
  void anOlderCopyOfTheWholeFolderIsFenced() throws Exception {
    Path home = Files.createDirectory(folder.resolve("home"));
    try (Connection db = open(home.resolve("app.db"), "")) {
      advance(db, 2);
    }
    copyFolder(home, folder.resolve("old"));
    try (Connection db = open(home.resolve("app.db"), "")) {
      advance(db, 1);
    }
    try (Connection db = open(folder.resolve("old/app.db"), "")) {
      assertFenced(db, "older copy");
    }
  }

  @Test
  void aFolderThatIsMovedWithUnshippedCommitsGoesOn() throws Exception {
    Path home = Files.createDirectory(folder.resolve("home"));
    try (Connection db = open(home.resolve("app.db"), "")) {
      advance(db, 2);
    }
    try (Connection stock = stock(home.resolve("app.db"))) {
      advance(stock, 1);
    }
    copyFolder(home, folder.resolve("new"));
    open(folder.resolve("new/app.db"), "").close();
    assertThat(restored()).isEqualTo(3);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 30})
  void anotherDatabaseUnderTheSameNameIsFenced(int commits) throws Exception {
    try (Connection db = open("")) {
      advance(db, 3);
      sync(db);
      advance(db, 3);
    }
    Path other = folder.resolve("other.db");
    try (Connection stock = stock(other)) {
      advance(stock, commits);
    }
    BasicFileAttributes times = Files.readAttributes(file, BasicFileAttributes.class);
    assumeTrue(
        commits == 0 || !times.creationTime().equals(times.lastModifiedTime()),
        "no creation times here");
    Files.move(other, file, StandardCopyOption.REPLACE_EXISTING);
    try (Connection db = open("")) {
      assertFenced(db, "unrelated");
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aLostOrDamagedLedgerCostsNothingIfAllWasShipped(boolean damaged) throws Exception {
    try (Connection db = open("")) {
      advance(db, 3);
    }
    Files.write(
        Path.of(file + "-replica"), damaged ? "PLR1".repeat(3000).getBytes(UTF_8) : new byte[0]);
    try (Connection db = open("")) {
      advance(db, 1);
    }
    assertThat(restored()).isEqualTo(4);
  }

  @Test
  void aFolderThatIsAwayForAWhileIsWholeAtOnceAndIsContinuedWhenItReturns() throws Exception {
    try (Connection db = open("replica_wait=on")) {
      advance(db, 3);
      eventually("the snapshot", () -> !files(9).isEmpty());
      Files.move(Path.of(replica), folder.resolve("unmounted"));
      advance(db, 1);
      assertThat(restored()).isEqualTo(4);
    }
    Files.move(Path.of(replica), folder.resolve("hidden"));
    Files.move(folder.resolve("unmounted"), Path.of(replica));
    try (Connection db = open("replica_wait=on")) {
      advance(db, 1);
    }
    assertThat(restored()).isEqualTo(5);
  }

  @Test
  void aWriterWhoseReplicaIsEmptiedAndTakenByAnotherIsFenced() throws Exception {
    try (Connection db = open("")) {
      advance(db, 3);
      sync(db);
      eventually("the snapshot", () -> !files(9).isEmpty());
      Files.move(Path.of(replica), folder.resolve("gone"));
      try (Connection other = open(folder.resolve("other.db"), "")) {
        advance(other, 9);
      }
      assertFenced(db, "another");
    }
  }

  @Test
  void aNewReplicaGetsTheWholeDatabaseThoughNothingChanges() throws Exception {
    try (Connection db = open("")) {
      advance(db, 3);
    }
    replica += "2";
    open("").close();
    assertThat(restored()).isEqualTo(3);
  }

  @Test
  void ofTwoProcessesOnOneFileOneShipsForBothAndTheOtherTakesOver() throws Exception {
    try (Plinth elsewhere = newRuntime()) {
      Connection first = open("journal=wal");
      Connection second = connect(elsewhere, file + "?replica=" + replica);
      advance(second, 2);
      eventually(
          "it says why it waits",
          () -> one(second, "pragma replica_status").contains("another process is replicating"));
      sync(first);
      assertThat(restored()).isEqualTo(2);
      try (Plinth third = newRuntime();
          Connection waiting = connect(third, file + "?replica_wait=on&replica=" + replica)) {
        assertThatThrownBy(() -> run(waiting, "delete from t"))
            .hasMessageContainingAll("cannot commit", "another process");
      }
      first.close();
      advance(second, 1);
      sync(second);
      assertThat(restored()).isEqualTo(3);
      second.close();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void aFileThatIsReplacedWhileOpenShipsNothingMore(String journal) throws Exception {
    Connection db = open("journal_mode=" + journal);
    run(db, "create table old(a); pragma wal_checkpoint(truncate)");
    sync(db);
    Files.move(Files.copy(file, folder.resolve("next.db")), file, StandardCopyOption.ATOMIC_MOVE);
    assertThatThrownBy(() -> sync(db)).hasMessageContaining("renamed or replaced");
    var _ = catchThrowable(db::close);
    try (Connection restored = stock(restore(replica, null))) {
      assertThat(one(restored, "select name from sqlite_schema")).isEqualTo("old");
    }
  }
}
