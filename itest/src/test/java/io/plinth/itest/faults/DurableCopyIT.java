package io.plinth.itest.faults;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.DatabaseFixture;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.sql.Connection;
import java.sql.SQLException;
import org.junit.jupiter.api.Test;

/** A copy is one commit, so a journal that came back after a power cut would empty it. */
class DurableCopyIT extends DatabaseFixture {
  private Connection connect(SimulatedDisk disk, String path) throws SQLException {
    return closeLater(closeLater(new Machine(disk, IoHook.NONE)).connect(path, "vfs=sim"));
  }

  @Test
  void aCopySurvivesAPowerCutOnceItIsMade() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    run(connect(disk, "/a.db"), "create table t as select 7; vacuum into '/copy.db'");
    for (int seed = 0; seed < 20; seed++) {
      assertThat(one(connect(disk.crash(seed), "/copy.db"), "select * from t")).isEqualTo("7");
    }
  }
}
