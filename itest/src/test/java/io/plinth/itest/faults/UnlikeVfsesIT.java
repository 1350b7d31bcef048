package io.plinth.itest.faults;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

/** One VFS may not find another's files, or may find other bytes in them. */
class UnlikeVfsesIT {
  private static final String TABLE = "t as select 0 n, zeroblob(3000) from " + upTo(50);

  @Test
  void filesOnADiskCommitTogetherThoughTheMainOneIsElsewhere() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    AtomicBoolean armed = new AtomicBoolean();
    List<SimulatedDisk> kills = new ArrayList<>();
    IoHook hook =
        (IoCall call) -> {
          if (armed.get()
              && call.kind() == FileKind.DATABASE
              && call.operation() == Operation.WRITE) {
            kills.add(disk.kill());
          }
          return Verdict.PROCEED;
        };
    try (Machine machine = new Machine(disk, hook);
        Connection c = machine.connect("/a.db", "vfs=faulty&base=memory")) {
      run(c, "attach 'file:/b.db?base=sim' as b; attach 'file:/c.db?base=sim' as c");
      run(c, "create table %s; create table b.%1$s; create table c.%1$s".formatted(TABLE));
      armed.set(true);
      run(c, "begin; update main.t set n=1; update b.t set n=1; update c.t set n=1; commit");
      armed.set(false);
      assertThat(one(c, "select sum(n) from main.t")).isEqualTo("50");
    }
    assertThat(disk.paths()).containsExactly("/b.db", "/c.db");
    assertThat(kills).hasSizeGreaterThan(2);
    for (SimulatedDisk image : kills) {
      try (Machine machine = new Machine(image, IoHook.NONE);
          Connection c = machine.connect("/b.db", "vfs=sim")) {
        run(c, "attach '/c.db' as c");
        assertThat(one(c, "select (select sum(n) from main.t), sum(n) from c.t")).isEqualTo("0|0");
      }
    }
  }

  /** That is how they look through a VFS that encrypts, if it has the wrong key. */
  @OnBothJournals
  void aSideFileStaysIfNeitherItNorTheDatabaseMakesSense(String journal) throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    List<SimulatedDisk> kills = new ArrayList<>();
    FileKind synced = journal.equals("wal") ? FileKind.LOG : FileKind.DATABASE;
    IoHook hook =
        (IoCall call) -> {
          if (call.kind() == synced && call.operation() == Operation.SYNC) {
            kills.add(disk.kill());
          }
          return Verdict.PROCEED;
        };
    SimulatedDisk scrambled;
    try (Machine machine = new Machine(disk, hook);
        Connection c = machine.connect("/a.db", "vfs=faulty&base=sim&journal_mode=" + journal)) {
      run(c, "create table " + TABLE + "; update t set n=1");
      scrambled = kills.getLast();
    }
    String side = journal.equals("wal") ? "/a.db-wal" : "/a.db-journal";
    for (String path : List.of("/a.db", side)) {
      byte[] bytes = scrambled.bytes(path);
      for (int i = 0; i < bytes.length; i++) {
        bytes[i] ^= 0x55;
      }
      scrambled.put(path, bytes);
    }
    byte[] before = scrambled.bytes(side);
    try (Machine machine = new Machine(scrambled, IoHook.NONE);
        Connection c = machine.connect("/a.db", "vfs=sim")) {
      assertThat(outcome(c, "select * from t")).isEqualTo("SQLITE_NOTADB");
    }
    assertThat(scrambled.paths()).contains(side);
    assertThat(scrambled.bytes(side)).isEqualTo(before);
  }
}
