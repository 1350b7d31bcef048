package io.plinth.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Provider;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.Plinth;
import io.plinth.tck.JournalContract;
import io.plinth.tck.LockContract;
import io.plinth.tck.VfsContract;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.lang.reflect.Modifier;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What was written for the first release works with this build. */
class ReleaseIT {
  private static final List<String> PROVIDERS =
      List.of(
          "io.plinth.vfs.unix.UnixVfs",
          "io.plinth.vfs.unix.BytesLocking",
          "io.plinth.journal.rollback.RollbackJournal",
          "io.plinth.journal.wal.WalJournal");

  private static Path release;

  @BeforeAll
  static void buildTheRelease(@TempDir Path folder) throws Exception {
    release = Release.build(folder);
  }

  @Test
  void noExportedTypeHasChangedIncompatibly() {
    assertThat(Breaks.since(release)).as("breaks since the first release").isEmpty();
  }

  /** The contracts inherit these from package-private classes, where japicmp does not look. */
  @Test
  void theContractsKeepTheMethodsThatSubclassesOverride() throws Exception {
    try (URLClassLoader released = new ReleasedClasses("io.plinth.tck.")) {
      for (Class<?> contract :
          List.of(VfsContract.class, LockContract.class, JournalContract.class)) {
        List<String> before = overridable(released.loadClass(contract.getName()));
        assertThat(before).isNotEmpty();
        assertThat(overridable(contract)).as(contract.getName()).containsAll(before);
      }
    }
  }

  private static List<String> overridable(Class<?> contract) {
    return Stream.<Class<?>>iterate(contract, type -> type != Object.class, Class::getSuperclass)
        .flatMap(type -> Stream.of(type.getDeclaredMethods()))
        .filter(
            it -> Modifier.isProtected(it.getModifiers()) && !Modifier.isFinal(it.getModifiers()))
        .map(
            it ->
                it.getReturnType().getName() + " " + it.getName() + List.of(it.getParameterTypes()))
        .toList();
  }

  @Test
  void everyReleasedPackageIsStillExported() {
    Path[] jars = Release.classPath(true).stream().map(Path::of).toArray(Path[]::new);
    assertThat(ModuleFinder.of(jars).findAll())
        .flatMap(module -> module.descriptor().exports())
        .filteredOn(export -> !export.isQualified())
        .map(ModuleDescriptor.Exports::source)
        .containsAll(Breaks.EXPORTED);
  }

  /** The release's own VFS, lock service and journals stand for those of third parties. */
  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  @EnabledOnOs(OS.LINUX)
  void modulesCompiledAgainstTheReleaseStillRun(String journal, @TempDir Path folder)
      throws Exception {
    Path file = folder.resolve("a.db");
    try (URLClassLoader loader = new ReleasedClasses("io.plinth.vfs.", "io.plinth.journal.");
        Plinth runtime = Plinth.create(_ -> null)) {
      for (String name : PROVIDERS) {
        Class<?> type = loader.loadClass(name);
        assertThat(type.getClassLoader()).isSameAs(loader);
        runtime.register((Provider) type.getConstructor().newInstance(), 0);
      }
      PlinthDataSource source = new PlinthDataSource(runtime);
      source.setUrl("jdbc:plinth:" + file + "?vfs=unix&lock=bytes&journal=" + journal);
      try (Connection writer = source.getConnection();
          Connection reader = source.getConnection();
          Statement sql = writer.createStatement()) {
        assertThat(writer.unwrap(DatabaseInfo.class).stack())
            .contains("vfs=unix", "lock=bytes", "journal=" + journal);
        // The small cache makes the transactions spill.
        sql.executeUpdate(
            """
            pragma cache_size=10;
            create table t(a);
            with recursive n(i) as (values(1) union all select i + 1 from n where i < 200)
              insert into t select randomblob(2000) from n;
            begin; update t set a = zeroblob(3000); rollback;
            begin; savepoint s; delete from t; rollback to s;
            delete from t where rowid > 100;
            """);
        assertThat(value(reader, "select sum(length(a)) from t")).isEqualTo("400000");
        sql.executeUpdate("commit; vacuum");
        assertThat(value(reader, "select sum(length(a)) from t")).isEqualTo("200000");
        sql.executeUpdate("attach '" + folder.resolve("b.db") + "' as b; create table b.u(a)");
        sql.executeUpdate("begin; insert into u values(1); insert into t values('x'); commit");
        assertThat(value(writer, "pragma wal_checkpoint(truncate)")).isEqualTo("0");
      }
    }
    try (Connection stock = DriverManager.getConnection("jdbc:sqlite:" + file)) {
      assertThat(value(stock, "pragma integrity_check")).isEqualTo("ok");
      assertThat(value(stock, "select sum(length(a)) from t")).isEqualTo("200001");
    }
  }

  private static String value(Connection connection, String query) throws SQLException {
    try (Statement sql = connection.createStatement();
        ResultSet rows = sql.executeQuery(query)) {
      return rows.getString(1);
    }
  }

  /** Takes some packages from the release, and the rest from this build. */
  private static final class ReleasedClasses extends URLClassLoader {
    private final List<String> prefixes;

    ReleasedClasses(String... prefixes) throws Exception {
      super(new URL[] {release.toUri().toURL()}, ReleaseIT.class.getClassLoader());
      this.prefixes = List.of(prefixes);
    }

    @Override
    protected synchronized Class<?> loadClass(String name, boolean resolve)
        throws ClassNotFoundException {
      if (prefixes.stream().noneMatch(name::startsWith)) {
        return super.loadClass(name, resolve);
      }
      Class<?> loaded = findLoadedClass(name);
      return loaded != null ? loaded : findClass(name);
    }
  }
}
