package io.plinth.itest.systems;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.Mount;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.junit.jupiter.api.BeforeEach;

/** The native memory that the journals write from, as a VFS below them sees it. */
class WriteBuffersIT extends DatabaseFixture {
  private static final int DATABASES = 20;

  private final Set<MemorySegment.Scope> seen = ConcurrentHashMap.newKeySet();
  private Machine machine;

  @BeforeEach
  void createRuntime() {
    machine = closeLater(new Machine(new SimulatedDisk(), IoHook.NONE));
    var _ = machine.runtime().register(new Watching(), 0);
  }

  @OnBothJournals
  void databasesThatAreWrittenInTurnShareOneSet(String journal) throws Exception {
    List<Connection> all = openMany(journal);
    for (Connection each : all) {
      run(each, "insert into t values(1); begin; " + fill(2) + "; rollback");
    }
    // The rollback journal has two, and also makes the switch to a log, which has one.
    assertThat(allocated()).isEqualTo(journal.equals("wal") ? 3 : 2);
    for (Connection each : all) {
      each.close();
    }
    assertThat(allocated()).isZero();
  }

  @OnBothJournals
  void transactionsThatOverlapKeepTheirOwnPagesAndLeaveFewBuffers(String journal) throws Exception {
    List<Connection> all = openMany(journal);
    for (int i = 0; i < DATABASES; i++) {
      run(all.get(i), "begin; " + fill(i));
    }
    for (Connection each : all) {
      run(each, "commit");
    }
    assertThat(allocated()).isBetween(1L, (long) DATABASES - 1);
    for (int i = 0; i < DATABASES; i++) {
      assertThat(one(all.get(i), "select cast(a as int), count(*) from t group by 1"))
          .isEqualTo(i + "|1500");
    }
  }

  /** Writes more than a megabyte, which a small cache spills before the commit. */
  private static String fill(int value) {
    return "insert into t select printf('%%-1000d', %d) from %s".formatted(value, upTo(1500));
  }

  private List<Connection> openMany(String journal) throws SQLException {
    List<Connection> all = new ArrayList<>();
    for (int i = 0; i < DATABASES; i++) {
      String parameters = "vfs=watching&synchronous=off&cache_size=10&journal_mode=" + journal;
      all.add(closeLater(machine.connect(folder.resolve(i + ".db").toString(), parameters)));
      run(all.getLast(), "pragma wal_autocheckpoint=0; create table t(a)");
    }
    return all;
  }

  private long allocated() {
    return seen.stream().filter(MemorySegment.Scope::isAlive).count();
  }

  private final class Watching implements Vfs {
    @Override
    public String name() {
      return "watching";
    }

    @Override
    public Volume mount(Mount mount) throws StorageException {
      return new ForwardingVolume(mount.base()) {
        @Override
        public VfsFile open(String path, FileKind kind, OpenMode mode, String like)
            throws StorageException {
          return watch(super.open(path, kind, mode, like));
        }
      };
    }

    private VfsFile watch(VfsFile file) {
      return new ForwardingFile(file) {
        @Override
        public void write(long position, MemorySegment from) throws StorageException {
          if (from.isNative()) {
            seen.add(from.scope());
          }
          super.write(position, from);
        }
      };
    }
  }
}
