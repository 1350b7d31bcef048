package io.plinth.replica;

import static io.plinth.replica.Story.advance;
import static io.plinth.replica.Story.one;
import static io.plinth.replica.Story.run;
import static io.plinth.replica.Story.sync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.CommitSource;
import io.plinth.api.Follower;
import io.plinth.api.Following;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.replica.ship.ReplicaFollower;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What reaches a replica, and when. */
class ShippingIT extends ReplicaFixture {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "journal=rollback",
        "journal=wal",
        "journal=wal&synchronous=normal",
        "synchronous=off",
        "journal_mode=persist",
        "journal_mode=memory",
        "locking_mode=exclusive",
        "journal=wal&locking_mode=exclusive",
        "vfs=async",
        "vfs=async&journal=wal",
        "vfs=nolock&journal=wal",
        "lock=exclusive&journal=wal",
        "lock=dotfile",
        "page_size=512",
        "page_size=65536&journal=wal"
      })
  void aRestoreIsTheDatabaseByteForByte(String parameters) throws Exception {
    try (Connection db = open(parameters)) {
      for (int round = 1; round <= 3; round++) {
        int commit = advance(db, 8);
        sync(db);
        assertThat(restored()).isEqualTo(commit);
      }
      run(db, "vacuum");
      advance(db, 3);
      assertThat(counter(db, "replica_errors")).isZero();
    }
    assertThat(restore(replica, null)).hasSameBinaryContentAs(file);
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void commitsAreShippedUnaskedAndOnlyTheirPages(String journal) throws Exception {
    try (Connection db = open("journal=" + journal)) {
      advance(db, 1);
      run(db, "create table big as select randomblob(2000000)");
      long before = sync(db);
      advance(db, 1);
      eventually("the commit is shipped", () -> counter(db, "replica_shipped") > before);
      assertThat(restored()).isEqualTo(2);
      assertThat(files(0).getLast().size()).isLessThan(10_000);
      eventually("the lag ends", () -> counter(db, "replica_lag") == 0);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void everyTransactionIsOneCommitWhileThreadsAndStockWrite(String journal) throws Exception {
    String parameters = "busy_timeout=60000&synchronous=normal&journal=" + journal;
    try (Connection db = open(parameters);
        ExecutorService threads = Executors.newCachedThreadPool()) {
      advance(db, 1);
      // So large that a scan takes several snapshots.
      run(db, "create table big as select randomblob(5000000)");
      List<Future<Integer>> writers = new ArrayList<>();
      for (int i = 0; i < 3; i++) {
        writers.add(
            threads.submit(
                () -> {
                  try (Connection own = open(parameters)) {
                    return advance(own, 50);
                  }
                }));
      }
      // In a process of its own, stock's locks hold whatever this one closes.
      writers.add(
          threads.submit(
              () -> Writer.start("jdbc:sqlite:" + file + "?busy_timeout=60000", 20).waitFor()));
      Set<Integer> seen = new HashSet<>();
      while (!writers.stream().allMatch(Future::isDone)) {
        int before = Story.reached(db);
        sync(db);
        int commit = restored();
        assertThat(commit).isGreaterThanOrEqualTo(before);
        seen.add(commit);
      }
      for (Future<Integer> writer : writers) {
        writer.get();
      }
      sync(db);
      assertThat(restored()).isEqualTo(171);
      assertThat(seen).hasSizeGreaterThan(1);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void stocksCommitsAreNoticedBeforeBetweenAndAfterOurs(String journal) throws Exception {
    try (Connection db = open("journal=" + journal);
        Connection stock = stock(file)) {
      advance(db, 20);
      sync(db);
      run(db, "create table other as select 'ours' as v");
      sync(db);
      run(stock, "update other set v = 'them'");
      advance(db, 1);
      sync(db);
      try (Connection copy = inPlace("")) {
        assertThat(one(copy, "select v from other")).isEqualTo("them");
      }
      advance(db, 1);
      advance(stock, 5);
      sync(db);
      assertThat(restored()).isEqualTo(27);
      long before = sync(db);
      advance(stock, 1);
      eventually(
          "stock's commit is shipped unasked", () -> counter(db, "replica_shipped") > before);
      assertThat(restored()).isEqualTo(28);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void commitsMadeWithNoReplicaRunningAreShippedAtTheNextOpen(String journal) throws Exception {
    try (Connection db = open("journal=" + journal)) {
      advance(db, 5);
      run(db, "create table big as select randomblob(2000000)");
    }
    try (Connection stock = stock(file)) {
      advance(stock, 5);
    }
    open("").close();
    assertThat(restore(replica, null)).hasSameBinaryContentAs(file);
    assertThat(files(0).getLast().size()).isLessThan(50_000);
    int count = files(0).size();
    open("").close();
    assertThat(files(0)).hasSize(count);
  }

  @Test
  void theReplicasReadsNeverMakeAWriterBusy() throws Exception {
    try (Connection db = open("busy_timeout=0&synchronous=off");
        Connection other = open("");
        ExecutorService threads = Executors.newCachedThreadPool()) {
      advance(db, 1);
      assertThat(Story.reached(other)).isOne(); // Or it would read the schema, and be in the way.
      Future<Integer> writer = threads.submit(() -> advance(db, 399));
      while (!writer.isDone()) {
        sync(other);
      }
      assertThat(writer.get()).isEqualTo(400);
    }
    assertThat(restored()).isEqualTo(400);
  }

  @Test
  void aWaitIsNotHeldUpByTheWaitersOwnCursor() throws Exception {
    try (Connection db = open("replica_wait=on&journal=wal&locking_mode=exclusive")) {
      advance(db, 3);
      try (Statement statement = db.createStatement();
          ResultSet cursor = statement.executeQuery("select id from t")) {
        assertThat(cursor.next()).isTrue();
        run(db, "update t set id = id");
        run(db, "create table other(a)");
      }
    }
    assertThat(restore(replica, null)).hasSameBinaryContentAs(file);
  }

  @Test
  void aWrongKeyThatCannotBeCheckedYetDoesNotStopShipping() throws Exception {
    String codec = "codec=sqlcipher&kdf_iter=10&busy_timeout=0&key=";
    try (Connection db = open(codec + "right")) {
      advance(db, 1);
      run(db, "begin exclusive");
      assertThatThrownBy(
              () -> {
                try (Connection wrong = open(codec + "wrong")) {
                  Story.reached(wrong);
                }
              })
          .hasMessageContaining("locked");
      run(db, "rollback");
      var _ = runtime.register(new ReplicaFollower(), 2);
      assertThat(sync(db)).isPositive();
    }
  }

  @Test
  void aChangeOfJournalOrPageSizeIsShipped() throws Exception {
    try (Connection db = open("")) {
      for (String change :
          List.of(
              "pragma journal_mode=wal",
              "pragma journal_mode=delete",
              "pragma page_size=1024; vacuum",
              "pragma page_size=8192; vacuum; pragma page_size=1024; vacuum",
              "pragma auto_vacuum=full; vacuum")) {
        advance(db, 9);
        sync(db);
        run(db, change);
        int commit = advance(db, 9);
        sync(db);
        assertThat(restored()).as(change).isEqualTo(commit);
        try (Connection copy = inPlace("")) {
          assertThat(Story.verify(copy)).isEqualTo(commit);
        }
      }
      eventually("a snapshot in the new page size", () -> files(9).size() > 1);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void anEncryptedDatabaseIsShippedAsCiphertext(String journal) throws Exception {
    String key = "codec=sqlcipher&key=x'" + "ab".repeat(32) + "'";
    try (Connection db = open(key + "&journal=" + journal)) {
      advance(db, 5);
      sync(db);
      run(db, "create table secrets as select 'a needle' as v");
    }
    assertThat(restore(replica, null))
        .hasSameBinaryContentAs(file)
        .content(StandardCharsets.ISO_8859_1)
        .doesNotContain("needle", "SQLite");
    try (Connection copy = inPlace(key)) {
      assertThat(one(copy, "select v from secrets")).isEqualTo("a needle");
    }
    assertThatThrownBy(() -> inPlace(key.replace("abab", "cdcd"))).hasMessageContaining("key");
  }

  @Test
  void attachedDatabasesAndCopiesDoNotInheritTheReplica() throws Exception {
    try (Connection db = open("")) {
      advance(db, 2);
      run(
          db,
          "attach '%s' as o; create table o.x(a); vacuum into '%s'"
              .formatted(folder.resolve("o.db"), folder.resolve("v.db")));
      run(
          db,
          "attach 'file:%s?replica=%s2' as p; create table p.y(a)"
              .formatted(folder.resolve("p.db"), replica));
    }
    assertThat(folder).isDirectoryNotContaining("glob:**/[ov].db-replica");
    assertThat(restored()).isEqualTo(2);
    assertThat(restore(replica + "2", null)).hasSameBinaryContentAs(folder.resolve("p.db"));
  }

  @Test
  void aConnectionMayBringTheReplicaToAnOpenDatabase() throws Exception {
    try (Connection plain = connect(runtime, file + "?journal=wal")) {
      advance(plain, 3);
      run(plain, "begin; create table early(a)");
      try (Connection db = open("")) {
        sync(db);
        run(plain, "commit");
        advance(plain, 2);
        sync(db);
        assertThat(restored()).isEqualTo(5);
      }
      assertThatThrownBy(() -> connect(runtime, file + "?replica=s3://u:hunter2@b/p"))
          .hasMessageContaining("another value")
          .hasMessageNotContaining("hunter2");
    }
    assertThat(restore(replica, null)).hasSameBinaryContentAs(file);
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void shippingSurvivesHotSwaps(String journal) throws Exception {
    try (Connection db = open("replica_wait=on&journal=" + journal);
        ExecutorService threads = Executors.newCachedThreadPool()) {
      Future<Integer> writer = threads.submit(() -> advance(db, 60));
      while (!writer.isDone() || counter(db, "swaps") < 2) {
        sync(db); // Only a stack that is open can be swapped.
        long swaps = counter(db, "swaps");
        try (Registration _ = runtime.register(new ReplicaFollower(), 2)) {
          eventually("the swap", () -> counter(db, "swaps") > swaps);
          Thread.sleep(10);
        }
      }
      assertThat(writer.get()).isEqualTo(60);
      assertThat(restored()).isEqualTo(60);
    }
  }

  @Test
  void anIdleDatabaseGoesOnShippingAfterASwap() throws Exception {
    try (Connection db = open("")) {
      advance(db, 1);
      long before = sync(db);
      advance(db, 1);
      var _ = runtime.register(new ReplicaFollower(), 2);
      eventually("the successor ships", () -> files(0).size() > before);
      assertThat(restored()).isEqualTo(2);
    }
  }

  @Test
  void closingWarnsIfTheSuccessorCannotShip() throws Exception {
    Connection db = open("");
    advance(db, 1);
    Follower broken =
        new Follower() {
          @Override
          public String name() {
            return "replica";
          }

          @Override
          public Set<String> parameters() {
            return new ReplicaFollower().parameters();
          }

          @Override
          public Following follow(CommitSource source) throws StorageException {
            throw new StorageException(ResultCode.IOERR, "this build is broken");
          }
        };
    var _ = runtime.register(broken, 2);
    eventually("the swap", () -> counter(db, "swaps") > 0);
    assertThat(logOf(db)).contains(file + " without its follower", "this build is broken");
  }

  @Test
  void aMissingDatabaseIsRestoredAtOpenIfAsked() throws Exception {
    try (Connection db = open("replica_restore=on&journal=wal")) {
      advance(db, 4);
    }
    Files.delete(file);
    try (Connection db = open("replica_restore=on&journal=wal")) {
      assertThat(advance(db, 1)).isEqualTo(5);
      sync(db);
    }
    assertThat(restored()).isEqualTo(5);
    assertThatThrownBy(() -> connect(runtime, "m?vfs=memory&replica_restore=on&replica=" + replica))
        .hasMessageContaining("does not keep it in a local file");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          replica=                                       | must be file:///FOLDER or s3://
          replica=gs://bucket/app                        | must be file:///FOLDER or s3://
          replica=s3://key:hunter2@bucket/app            | no credentials
          replica=s3://b/p?secret=hunter2                | takes only endpoint
          replica=s3://b/p&endpoint=http://u:hunter2@127.0.0.1:1 | no credentials
          replica=r&replica_wait=maybe                   | replica_wait=maybe is not valid
          replica=r&replica_restore=maybe                | replica_restore=maybe is not valid
          replica=r&replica_timeout=0                    | positive number of milliseconds
          replica=r&replica_retention=1d                 | positive number of hours
          replca=r                                       | Did you mean replica?
          """)
  void aBadUriIsRefusedBeforeAnythingIsCreated(String parameters, String reason) {
    assertThatThrownBy(() -> connect(runtime, file + "?" + parameters))
        .hasMessageContainingAll(file.toString(), reason)
        .hasMessageNotContaining("hunter2");
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void aReplicaIsNeverSilentlyIgnored() throws Exception {
    assertThatThrownBy(() -> connect(runtime, ":memory:?replica=" + replica))
        .hasMessageContaining("needs a database with a name");
    try (Plinth bare = Plinth.create(_ -> null)) {
      assertThatThrownBy(() -> bare.open(file + "?replica=" + replica))
          .hasMessageContaining("needs the follower module \"replica\", which is not installed");
    }
  }

  @Test
  void withoutLocksACommitThatHasLeftNoLogIsNoticed() throws Exception {
    try (Connection other = stock(file)) {
      run(other, "pragma journal_mode=wal; create table x as select 1 as a");
    }
    try (Connection db = open("nolock=1")) {
      sync(db);
      try (Connection other = stock(file)) {
        run(other, "update x set a=2");
      }
      sync(db);
      try (Connection restored = stock(restore(replica, null))) {
        assertThat(one(restored, "select a from x")).isEqualTo("2");
      }
    }
  }
}
