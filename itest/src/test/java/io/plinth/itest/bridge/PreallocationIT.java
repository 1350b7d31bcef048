package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.Mount;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.runtime.Plinth;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.sql.Connection;
import java.util.OptionalLong;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Zeros are written ahead of a log only where they pay, and never make a commit fail. */
class PreallocationIT extends DatabaseFixture {
  private static final long PLENTY = 1L << 40;

  /** Reports some free space, and refuses to let the log pass a quota. */
  private record Disk(long free, long quota) implements Vfs {
    @Override
    public String name() {
      return "quota";
    }

    @Override
    public Volume mount(Mount mount) throws StorageException {
      return new ForwardingVolume(mount.base()) {
        @Override
        public VfsFile open(String path, FileKind kind, OpenMode mode, String like)
            throws StorageException {
          return new ForwardingFile(super.open(path, kind, mode, like)) {
            @Override
            public OptionalLong freeSpace() {
              return OptionalLong.of(free);
            }

            @Override
            public void write(long position, MemorySegment from) throws StorageException {
              long room = Math.clamp(quota - position, 0, from.byteSize());
              super.write(position, from.asSlice(0, room));
              if (room < from.byteSize()) {
                throw new StorageException(ResultCode.FULL, "over the quota for " + path);
              }
            }
          };
        }
      };
    }
  }

  @ParameterizedTest
  @CsvSource({
    "true, 15, " + PLENTY + ", " + PLENTY + ", synchronous=full",
    "false, 8, " + PLENTY + ", " + PLENTY + ", synchronous=full",
    "false, 15, " + PLENTY + ", " + PLENTY + ", synchronous=normal",
    "false, 15, " + PLENTY + ", " + PLENTY + ", journal_size_limit=1000",
    "false, 15, 100000000, " + PLENTY + ", synchronous=full",
    "false, 15, " + PLENTY + ", 90000, synchronous=full",
  })
  void theLogIsLongerThanItsFramesOnlyWhereThatPays(
      boolean longer, int commits, long free, long quota, String pragma) throws Exception {
    closeLater(Plinth.shared().register(new Disk(free, quota), 0));
    Connection c = open(Driver.PLINTH, "wal", "&vfs=quota");
    run(c, "pragma " + pragma + "; create table t(a)");
    for (int i = 0; i < commits; i++) {
      run(c, "insert into t values(1)");
    }
    long frames = Long.parseLong(one(c, "pragma wal_checkpoint(noop)").split("\\|", -1)[1]);
    long spare = Files.size(file(Driver.PLINTH, "a.db-wal")) - (32 + frames * (24 + 4096));
    assertThat(spare > 0).as("%d spare bytes", spare).isEqualTo(longer);
    assertThat(one(c, "select count(*) from t")).isEqualTo("" + commits);
  }
}
