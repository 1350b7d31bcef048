package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.HeldSync;
import java.nio.file.Path;
import java.sql.Connection;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

/**
 * A checkpoint of stock's that stops at a reader's mark skips each page that has a later frame, and
 * yet counts all frames up to the mark as copied.
 */
@DisabledOnOs(OS.WINDOWS)
class PartialCheckpointIT extends DatabaseFixture {
  @Test
  void aReaderThatMovesOnToASyncedCommitStillFindsASkippedPage() throws Exception {
    Path file = folder.toRealPath().resolve("a.db");
    Connection stock = closeLater(Driver.STOCK.connect("file:" + file + "?journal_mode=wal"));
    for (String table : new String[] {"a", "b", "c"}) {
      run(stock, "create table " + table + " as select 0 as n");
    }
    run(stock, "pragma wal_checkpoint(truncate)");
    run(stock, "update b set n = 1");

    HeldSync sync = new HeldSync(file + "-wal");
    Machine machine = closeLater(sync.newMachine());
    String parameters = "vfs=faulty&base=unix" + PATIENT;
    Connection writer = closeLater(machine.connect(file.toString(), parameters));
    Connection reader = closeLater(machine.connect(file.toString(), parameters));
    run(reader, "select * from sqlite_schema");
    sync.holdNext();
    Background<String> held = Background.start(() -> outcome(writer, "update a set n = 1"));
    try {
      sync.awaitHeld();
      run(reader, "begin");
      assertThat(one(reader, "select n from c")).isEqualTo("0");
    } finally {
      sync.release();
    }
    assertThat(held.get()).isEqualTo("done");

    run(stock, "update b set n = 2");
    assertThat(one(stock, "pragma wal_checkpoint(passive)")).isEqualTo("0|3|1");
    boolean movedOn = one(reader, "select n from a").equals("1");
    assertThat(one(reader, "select n from b")).isEqualTo("1");
    assumeTrue(movedOn, "the reader waited too long for its turn to follow the commit");
  }
}
