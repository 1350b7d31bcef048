package io.plinth.itest.startup;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.itest.dropin.Jvm;
import io.plinth.runtime.Plinth;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.Operation;
import io.plinth.tck.Verdict;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.sqlite.SQLiteJDBCLoader;
import org.sqlite.util.LibraryLoaderUtil;

/** The engine here is today's, with a version from the future written into its library. */
@EnabledOnOs(OS.LINUX)
class NewerEngineIT {
  @TempDir Path folder;
  @TempDir Path scratch;

  @BeforeEach
  void postdateTheEngine() throws Exception {
    String name = LibraryLoaderUtil.getNativeLibName();
    String resource = LibraryLoaderUtil.getNativeLibResourcePath() + "/" + name;
    String today = SQLiteJDBCLoader.getVersion().replaceFirst("\\.\\d+$", "");
    try (InputStream library = SQLiteJDBCLoader.class.getResourceAsStream(resource)) {
      String bytes = new String(library.readAllBytes(), ISO_8859_1);
      Files.writeString(folder.resolve(name), bytes.replace(today + "\0", "3.99.0\0"), ISO_8859_1);
    }
  }

  @Test
  void itIsUsedOnceItHasPassedTheSelfCheck() throws Exception {
    assertThat(connect("sound")).isEqualTo("opened on 3.99.0");
    assertThat(scratch).isEmptyDirectory();
  }

  @Test
  void itNeverReachesTheUsersFileIfTheSelfCheckLosesData() throws Exception {
    assertThat(connect("lossy"))
        .contains("found 3.99.0, which failed Plinth's self-check", "org.xerial:sqlite-jdbc:");
    assertThat(folder.resolve("a.db")).doesNotExist();
    assertThat(scratch).isEmptyDirectory();
  }

  private String connect(String storage) throws Exception {
    List<String> options =
        List.of(
            Jvm.NATIVE_ACCESS, "-Dorg.sqlite.lib.path=" + folder, "-Dorg.sqlite.tmpdir=" + scratch);
    return Jvm.run(folder, options, Connect.class.getName(), storage).output().strip();
  }

  static final class Connect {
    public static void main(String[] arguments) {
      if (arguments[0].equals("lossy")) {
        FaultyVfs lossy =
            new FaultyVfs(
                "unix",
                call ->
                    call.operation() == Operation.WRITE
                            && call.kind() == FileKind.DATABASE
                            && call.offset() > 100_000
                        ? Verdict.SKIP
                        : Verdict.PROCEED);
        Plinth.shared().register(lossy, 1);
      }
      try (Connection db = DriverManager.getConnection("jdbc:plinth:a.db")) {
        System.out.println("opened on " + db.getMetaData().getDatabaseProductVersion());
      } catch (SQLException e) {
        System.out.println(e.getMessage());
      }
    }
  }
}
