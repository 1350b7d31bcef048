package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
@Tag("slow")
class PackageIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  private static final String MAIN_JOB =
      "'create table t(a); insert into t values(1); select * from t'";

  /** Root may write anywhere, so it gives up that right for the rest of a command line. */
  private static final String ORDINARY =
      """
      ordinary() {
        [ "$(id -u)" != 0 ] || set -- setpriv --bounding-set=-all --inh-caps=-all "$@"
        "$@"
      }
      """;

  @Test
  void theArchivesRunFromAnAwkwardReadOnlyFolderThroughALink() throws Exception {
    String name = plinth.run("--version").output().strip().replace(' ', '-');
    assumeTrue(!Boolean.getBoolean("quick"), "-Dquick makes no archives");
    plinth.environment.put("ARCHIVE", Launcher.TARGET.resolve(name).toString());
    plinth.environment.put("PLINTH_CACHE", folder.resolve("home/cache").toString());
    Run run =
        plinth.sh(
            ORDINARY
                + """
                trap 'chmod -R u+w .; rm -rf ./*' EXIT
                there='Mes données 100%25 #1'
                mkdir home zip "$there"
                tar -xzf "$ARCHIVE.tar.gz" -C "$there"
                unzip -q "$ARCHIVE.zip" -d zip
                diff -r zip "$there"
                test -x zip/*/bin/plinth -a -x zip/*/lib/find-jdk -a -f zip/*/bin/plinth.cmd
                ln -s "$there"/*/bin/plinth first && ln -s first link
                chmod -R a-w home "$there"
                ordinary ./link sql a.db\
                """
                + " "
                + MAIN_JOB);
    assertThat(run.output()).isEqualTo("1\n");
  }

  @Test
  void inspectExplainsMissingPermissions() throws Exception {
    Stock.open(folder.resolve("a.db"), "create table t(a)").close();
    Run run =
        plinth.sh(
            ORDINARY
                + """
                trap 'chmod u+w .' EXIT
                echo log >a.db-wal; chmod 0 a.db-wal; chmod a-w a.db .
                ordinary "$PLINTH" inspect a.db
                """);
    assertThat(run.output())
        .contains("not write to " + folder + "/a.db,", "not write to the folder " + folder)
        .contains("not read " + folder + "/a.db-wal");
  }

  @Test
  void runsAtOnceHaveACacheEachAndRemoveIt() throws Exception {
    Path temporary = Files.createDirectory(folder.resolve("tmp"));
    plinth.environment.put("TMPDIR", temporary.toString());
    Stock.open(folder.resolve("a.db"), "create table t(a)").close();
    try (Run a = plinth.start("sql", "a.db?busy_timeout=60000");
        Run b = plinth.start("sql", "a.db?busy_timeout=60000");
        Run c = plinth.start("sql", "a.db?busy_timeout=60000")) {
      for (Run run : List.of(a, b, c)) {
        run.send("insert into t values(1); select 'done';").out.await("done");
      }
      assertThat(temporary.toFile().list()).filteredOn(it -> it.startsWith("plinth-")).hasSize(3);
      for (Run run : List.of(a, b, c)) {
        run.finish().output();
      }
    }
    assertThat(temporary).isEmptyDirectory();
    assertThat(Stock.value(folder.resolve("a.db"), "select count(*) from t")).isEqualTo("3");
  }

  @Test
  void theClassArchiveIsUsedAndADamagedOneIsIgnoredInSilence() throws Exception {
    Run run =
        plinth.sh(
            """
            cp -Rp "$PLINTH_CACHE" cache
            export PLINTH_CACHE="$PWD/cache" PLINTH_OPTS=-Xlog:class+load:file=loaded
            for state in sound damaged; do
              "$PLINTH" sql :memory: 'select 1'
              grep -c 'io.plinth.cli.Main source: shared' loaded || :
              for archive in cache/*.jsa; do
                dd if=/dev/urandom of="$archive" bs=1M seek=1 count=2 conv=notrunc status=none
              done
            done
            """);
    assertThat(run.output()).isEqualTo("1\n1\n1\n0\n");
  }

  @Test
  void withoutAJdkOrATemporaryFolderTheCommandSaysSo() throws Exception {
    assertThat(plinth.sh("TMPDIR=/proc \"$PLINTH\" modules").error(1)).contains("TMPDIR");
    Run run =
        plinth.sh(
            """
            ln -s "$(command -v readlink)" . && trap "rm readlink" EXIT
            PATH=$PWD JAVA_HOME= PLINTH_JDK_DIRS= "$PLINTH" modules
            """);
    assertThat(run.error(1)).contains("no JDK 25");
  }
}
