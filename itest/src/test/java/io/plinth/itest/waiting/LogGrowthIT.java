package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.nio.file.Files;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Short readers that let stock restart its log must let Plinth do so too. */
class LogGrowthIT extends DatabaseFixture {
  private static final int PAGES = 300;
  private static final String LARGE = "update t set b=randomblob(3500)";
  private static final String SMALL = "update job set n=n+1";

  @ParameterizedTest
  @CsvSource({"STOCK,false", "STOCK,true", "PLINTH,false", "PLINTH,true"})
  void theLogRestartsThoughAReaderBeginsRightAfterEachLargeCommit(
      Driver driver, boolean largeUnderCursor) throws Exception {
    Connection writer = open(driver, "wal", "&synchronous=normal");
    Connection reader = open(driver, "wal", "");
    run(writer, "pragma wal_autocheckpoint=120; create table job as select 0 n from " + upTo(2));
    run(writer, "create table t as select randomblob(3500) b from " + upTo(PAGES));
    for (int i = 0; i < 30; i++) {
      if (largeUnderCursor) {
        runBesideCursor(reader, writer, LARGE);
      }
      runBesideCursor(reader, writer, SMALL);
      run(writer, largeUnderCursor ? SMALL : LARGE);
    }
    assertThat(Files.size(file(driver, "a.db-wal")) / 4096).isLessThan(5 * PAGES);
  }

  @Test
  void aCheckpointThatFindsTheDiskFullIsNotRepeatedAtEachCommit() throws Exception {
    AtomicInteger attempts = new AtomicInteger();
    AtomicBoolean full = new AtomicBoolean();
    IoHook hook =
        call -> {
          if (full.get()
              && call.kind() == FileKind.DATABASE
              && call.operation() == Operation.WRITE) {
            attempts.incrementAndGet();
            throw new StorageException(ResultCode.FULL, "the disk is full");
          }
          return Verdict.PROCEED;
        };
    try (Machine machine = new Machine(new SimulatedDisk(), hook);
        Connection c = machine.connect("/a.db", "vfs=faulty&base=sim&journal_mode=wal")) {
      run(c, "pragma wal_autocheckpoint=120; create table job as select 0 n");
      full.set(true);
      for (int i = 0; i < 400; i++) {
        run(c, SMALL);
      }
      full.set(false);
    }
    assertThat(attempts).hasValueBetween(1, 400 / (120 / 4));
  }

  private static void runBesideCursor(Connection reader, Connection writer, String sql)
      throws Exception {
    try (Statement query = reader.createStatement();
        ResultSet rows = query.executeQuery("select n from job")) {
      assertThat(rows.next()).isTrue();
      run(writer, sql);
    }
  }
}
