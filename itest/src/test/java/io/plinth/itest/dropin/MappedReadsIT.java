package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.dropin.Trial.sameAsStock;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import io.plinth.vfs.unix.UnixVfs;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code PRAGMA mmap_size}: its answers, and its effect on the VFS. */
@EnabledOnOs(OS.LINUX)
class MappedReadsIT {
  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theLimitIsReportedAndInheritedAsInStock(boolean inMemory) throws Exception {
    sameAsStock(
        folder,
        t ->
            t.sql(
                inMemory ? t.connect(":memory:") : t.open("main.db"),
                "pragma mmap_size=9999999999999999",
                "attach '" + t.file("a.db") + "' as a",
                "pragma a.mmap_size",
                "pragma a.mmap_size=5",
                "attach '" + t.file("b.db") + "' as b",
                "pragma b.mmap_size",
                "pragma mmap_size = /* bytes */ +77",
                "attach '" + t.file("c.db") + "' as c",
                "pragma c.mmap_size",
                "pragma mmap_size=-1",
                "pragma a.mmap_size",
                "attach '" + t.file("d.db") + "' as d",
                "pragma d.mmap_size"));
  }

  /** Reads a table of a thousand pages, and tells whether its file is mapped then. */
  private static boolean mapsAfterAScan(Connection connection, Path file) throws Exception {
    run(connection, "pragma shrink_memory");
    assertThat(one(connection, "select sum(length(hex(a))) from t")).isEqualTo("6000000");
    return Files.readString(Path.of("/proc/self/maps")).contains(file.toRealPath() + "\n");
  }

  private Path table() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection c = plinth(file, "")) {
      run(c, "create table t as select zeroblob(3000) as a from " + Sql.upTo(1000));
    }
    return file;
  }

  @ParameterizedTest
  @CsvSource({
    "'',true",
    "mmap_size=0,false",
    "mmap_size=-1,true",
    "vfs=async,true",
    "vfs=async&mmap_size=0,false",
    "mmap_size=100000000,true",
    "mmap_size=100000000&mmap=off,false"
  })
  void theLimitReachesTheVfsAndOutlastsASwap(String parameters, boolean mapped) throws Exception {
    Path file = table();
    try (Connection c = plinth(file, parameters)) {
      assertThat(mapsAfterAScan(c, file)).isEqualTo(mapped);
      try (Registration _ = Plinth.shared().register(new UnixVfs(), 1)) {
        assertThat(mapsAfterAScan(c, file)).isEqualTo(mapped);
      }
    }
  }

  @Test
  void aFileThatIsAttachedLaterGetsTheLimit() throws Exception {
    Path file = table();
    try (Connection c = plinth(folder.resolve("main.db"), "mmap_size=0")) {
      run(c, "attach '" + file + "' as other");
      assertThat(mapsAfterAScan(c, file)).isFalse();
      run(c, "pragma other.mmap_size=100000000");
      assertThat(mapsAfterAScan(c, file)).isTrue();
    }
  }

  @Test
  void anAttachedFilesOwnLimitComesFirst() throws Exception {
    Path file = table();
    try (Connection c = plinth(folder.resolve("main.db"), "mmap_size=100000000")) {
      run(c, "attach 'file:" + file + "?mmap_size=0x0' as other");
      assertThat(mapsAfterAScan(c, file)).isFalse();
    }
  }

  @Test
  void aVfsThatMapsNothingIgnoresTheLimit() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection first = plinth(file, "vfs=memory");
        Connection c = plinth(folder.resolve("main.db"), "vfs=memory&mmap_size=5")) {
      run(first, "create table t as select 7");
      run(c, "attach 'file:" + file + "?mmap_size=100000000' as other");
      assertThat(one(c, "select * from t")).isEqualTo("7");
    }
  }
}
