package io.plinth.itest.faults;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.FileKind;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.nio.charset.StandardCharsets;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** One VFS may not find another's files, or may find other bytes in them. */
class UnlikeVfsesIT {
  private static final String KEY = "&codec=sqlcipher&key=secret&kdf_iter=2";
  private static final String TABLE = "t as select 0 n, zeroblob(3000) from " + upTo(50);

  @Test
  void filesOnADiskCommitTogetherThoughTheMainOneIsElsewhere() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    AtomicBoolean armed = new AtomicBoolean();
    List<SimulatedDisk> kills = new ArrayList<>();
    IoHook hook =
        killAt(
            call ->
                armed.get()
                    && (call.operation() == Operation.DELETE
                        || (call.kind() == FileKind.DATABASE
                            && call.operation() == Operation.WRITE)),
            disk,
            kills);
    try (Machine machine = new Machine(disk, hook);
        Connection c = machine.connect("/a.db", "vfs=faulty&base=memory")) {
      run(c, "attach '/m.db' as m; create table m.u(a)");
      run(c, "attach 'file:/b.db?base=sim' as b; attach 'file:/c.db?base=sim' as c");
      run(c, "create table %s; create table b.%1$s; create table c.%1$s".formatted(TABLE));
      armed.set(true);
      run(
          c,
          "begin; insert into u values(1); update main.t set n=1; update b.t set n=1; update c.t"
              + " set n=1; commit");
      armed.set(false);
      assertThat(one(c, "select sum(n) from main.t")).isEqualTo("50");
    }
    assertThat(disk.paths()).containsExactly("/b.db", "/c.db");
    assertThat(kills).hasSizeGreaterThan(2);
    for (SimulatedDisk image : kills) {
      try (Machine machine = new Machine(image, IoHook.NONE);
          Connection c = machine.connect("/b.db", "vfs=sim")) {
        run(c, "attach '/c.db' as c");
        assertThat(one(c, "select (select sum(n) from main.t), sum(n) from c.t"))
            .isIn("0|0", "50|50");
      }
    }
  }

  @Test
  void aSuperJournalListsNoJournalThatWillNotNameIt() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    List<String> lists = new ArrayList<>();
    IoHook hook =
        (IoCall call) -> {
          if (call.path().equals("/a.db") && call.operation() == Operation.SYNC) {
            disk.paths().stream()
                .filter(path -> path.contains("-mj"))
                .forEach(path -> lists.add(new String(disk.bytes(path), StandardCharsets.UTF_8)));
          }
          return Verdict.PROCEED;
        };
    try (Machine machine = new Machine(disk, hook);
        Connection c = machine.connect("/a.db", "vfs=faulty&base=sim")) {
      run(c, "attach 'file:/m.db?base=memory' as m; attach '/b.db' as b");
      run(c, "begin; create table t(a); create table m.t(a); create table b.t(a); commit");
    }
    assertThat(lists).containsExactly("/a.db-journal\0/b.db-journal\0");
  }

  /** That is how they look through a VFS that encrypts, if it has the wrong key. */
  @ParameterizedTest
  @CsvSource({"delete, ''", "wal, ''", "delete, " + KEY, "wal, " + KEY})
  void aSideFileStaysIfNeitherItNorTheDatabaseMakesSense(String journal, String key)
      throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    List<SimulatedDisk> kills = new ArrayList<>();
    FileKind synced = journal.equals("wal") ? FileKind.LOG : FileKind.DATABASE;
    IoHook hook =
        killAt(call -> call.kind() == synced && call.operation() == Operation.SYNC, disk, kills);
    SimulatedDisk scrambled;
    try (Machine machine = new Machine(disk, hook);
        Connection c =
            machine.connect("/a.db", "vfs=faulty&base=sim&journal_mode=" + journal + key)) {
      run(c, "create table " + TABLE + "; update t set n=1");
      scrambled = kills.getLast();
    }
    String side = journal.equals("wal") ? "/a.db-wal" : "/a.db-journal";
    scramble(scrambled, "/a.db");
    scramble(scrambled, side);
    byte[] before = scrambled.bytes(side);
    try (Machine machine = new Machine(scrambled, IoHook.NONE)) {
      assertThatThrownBy(
              () -> {
                try (Connection c = machine.connect("/a.db", "vfs=sim" + key)) {
                  run(c, "select * from t");
                }
              })
          .hasMessageContaining("SQLITE_NOTADB");
    }
    assertThat(scrambled.paths()).contains(side);
    assertThat(scrambled.bytes(side)).isEqualTo(before);
  }

  @Test
  void aSuperJournalStaysForAJournalThatMakesNoSense() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    List<SimulatedDisk> kills = new ArrayList<>();
    IoHook hook =
        killAt(
            call -> call.path().equals("/b.db") && call.operation() == Operation.SYNC, disk, kills);
    try (Machine machine = new Machine(disk, hook);
        Connection c = machine.connect("/a.db", "vfs=faulty&base=sim")) {
      run(c, "attach '/b.db' as b; create table %s; create table b.%1$s".formatted(TABLE));
      run(c, "begin; update main.t set n=1; update b.t set n=1; commit");
    }
    SimulatedDisk image = kills.getLast();
    scramble(image, "/b.db-journal");
    try (Machine machine = new Machine(image, IoHook.NONE);
        Connection a = machine.connect("/a.db", "vfs=sim")) {
      assertThat(one(a, "select sum(n) from t")).isEqualTo("0");
      scramble(image, "/b.db-journal");
      run(a, "attach '/b.db' as b");
      assertThat(one(a, "select sum(n) from b.t")).isEqualTo("0");
    }
  }

  @Test
  void anEncryptedDatabaseLeavesWalModeBesideALogThatIsGarbage() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    try (Machine machine = new Machine(disk, IoHook.NONE)) {
      try (Connection c = machine.connect("/a.db", "vfs=sim&journal=wal" + KEY)) {
        run(c, "create table " + TABLE);
      }
      disk.put("/a.db-wal", new byte[5000]);
      scramble(disk, "/a.db-wal");
      try (Connection c = machine.connect("/a.db", "vfs=sim" + KEY)) {
        assertThat(one(c, "pragma journal_mode=delete")).isEqualTo("delete");
      }
    }
  }

  /** Collects what would be on the disk if the process were killed at each such call. */
  private static IoHook killAt(
      Predicate<IoCall> when, SimulatedDisk disk, List<SimulatedDisk> kills) {
    return call -> {
      if (when.test(call)) {
        kills.add(disk.kill());
      }
      return Verdict.PROCEED;
    };
  }

  /** A journal that was never synced turns to garbage, in the power cut that tears a checkpoint. */
  @ParameterizedTest
  @ValueSource(strings = {"", KEY})
  void aLogRepairsATornFirstPageBesideAJournalThatIsGarbage(String key) throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    SimulatedDisk image;
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Connection c = machine.connect("/a.db", "vfs=sim&journal=wal" + key)) {
      run(c, "create table " + TABLE + "; update t set n=1");
      image = disk.kill();
    }
    scramble(image, "/a.db");
    image.put("/a.db-journal", new byte[5000]);
    scramble(image, "/a.db-journal");
    try (Machine machine = new Machine(image, IoHook.NONE);
        Connection c = machine.connect("/a.db", "vfs=sim" + key)) {
      assertThat(one(c, "select sum(n) from t")).isEqualTo("50");
    }
  }

  private static void scramble(SimulatedDisk disk, String path) {
    byte[] bytes = disk.bytes(path);
    for (int i = 0; i < bytes.length; i++) {
      bytes[i] ^= 0x55;
    }
    disk.put(path, bytes);
  }
}
