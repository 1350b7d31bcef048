package io.plinth.itest.sql;

import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.CommitSource;
import io.plinth.api.CommitSource.Snapshot;
import io.plinth.api.Follower;
import io.plinth.api.Following;
import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.sql.Connection;
import java.util.Map;
import java.util.Set;

/** A follower's mistakes tear no copy, and harm no other database. */
class FollowerSourceIT implements Follower {
  private CommitSource source;

  @Override
  public String name() {
    return "mine";
  }

  @Override
  public Set<String> parameters() {
    return Set.of("mine");
  }

  @Override
  public Following follow(CommitSource given) {
    source = given;
    return new Following() {
      @Override
      public boolean committed() {
        return false;
      }

      @Override
      public Map<String, Long> gauges() {
        throw new UnsupportedOperationException("no gauges");
      }

      @Override
      public void close(boolean last) {}
    };
  }

  @OnBothJournals
  void anOldSnapshotCannotDisturbTheCurrentOne(String journal) throws Exception {
    try (Machine machine = new Machine(new SimulatedDisk(), IoHook.NONE)) {
      machine.runtime().register(this, 0);
      try (Connection c = machine.connect("/a.db", "vfs=sim&mine=1&journal_mode=" + journal)) {
        run(c, "create table t(a)");
        byte[] page = new byte[4096];
        Snapshot old = source.snapshot();
        old.close();
        try (Snapshot current = source.snapshot()) {
          old.close();
          assertThatThrownBy(() -> old.read(1, MemorySegment.ofArray(page)))
              .isInstanceOf(IllegalStateException.class);
          assertThatThrownBy(source::snapshot).isInstanceOf(IllegalStateException.class);
          current.read(1, MemorySegment.ofArray(page));
        }
        assertThat(page).startsWith('S', 'Q', 'L');
        assertThat(machine.runtime().databases()).hasSize(1);
      }
    }
  }
}
