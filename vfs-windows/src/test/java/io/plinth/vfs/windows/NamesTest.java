package io.plinth.vfs.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NamesTest {
  @Test
  void linksAreFollowedEvenToAFileThatDoesNotExistYet() throws IOException {
    try (FileSystem unix = Jimfs.newFileSystem(Configuration.unix())) {
      Names names = new Names(unix, "UTF-8");
      Files.createDirectories(unix.getPath("/work/real/deep"));
      Files.createSymbolicLink(unix.getPath("/work/folder"), unix.getPath("/work/real/deep"));
      Files.createSymbolicLink(unix.getPath("/work/dangling"), unix.getPath("folder/../a.db"));
      Files.createSymbolicLink(unix.getPath("/work/loop"), unix.getPath("loop"));
      for (String spelling :
          List.of("dangling", "folder/../a.db", "./real//a.db", "/../work/none/../dangling")) {
        assertThat(names.resolve(spelling)).as(spelling).isEqualTo("/work/real/a.db");
      }
      assertThat(names.resolve("NUL\\é.")).isEqualTo("/work/NUL\\é.");
      assertThatThrownBy(() -> names.resolve("loop")).hasMessageContaining("too many levels");
      assertThatThrownBy(() -> names.resolve("")).hasMessageContaining("empty");
    }
  }

  @Test
  void onWindowsEverySpellingLeadsToTheNameOnTheDisk() throws IOException {
    try (FileSystem windows = Jimfs.newFileSystem(Configuration.windows())) {
      Names names = new Names(windows, "Cp1252");
      Path folder = Files.createDirectory(windows.getPath("C:\\work\\Données"));
      Files.createFile(folder.resolve("App.db"));
      Files.createSymbolicLink(folder.resolve("link.db"), folder.resolve("New.db"));
      for (String spelling :
          List.of(
              "données/APP.DB. ", "/c:/WORK/Données/app.db", "\\\\?\\c:\\work\\données\\app.db")) {
        assertThat(names.resolve(spelling)).as(spelling).isEqualTo("C:\\work\\Données\\App.db");
      }
      assertThat(names.resolve("données\\LINK.db")).isEqualTo("C:\\work\\Données\\New.db");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"-wal", "-journal"})
  void onWindowsALinkIsRefusedWhileStocksFileLiesBesideIt(String suffix) throws IOException {
    try (FileSystem windows = Jimfs.newFileSystem(Configuration.windows())) {
      Names names = new Names(windows, "Cp1252");
      Path real = Files.createFile(windows.getPath("C:\\work\\real.db"));
      Files.createSymbolicLink(windows.getPath("link.db"), real);
      Files.createSymbolicLink(windows.getPath("folder"), real.getParent());
      Files.write(windows.getPath("real.db" + suffix), new byte[] {1});
      Path kept = Files.write(windows.getPath("link.db-journal"), new byte[512]);
      for (String spelling : List.of("link.db", "REAL.DB", "folder\\real.db")) {
        assertThat(names.resolve(spelling)).as(spelling).isEqualTo(real.toString());
      }
      Files.write(kept.resolveSibling("link.db" + suffix), new byte[] {1});
      assertThatThrownBy(() -> names.resolve("link.db"))
          .hasMessageContainingAll("C:\\work\\link.db" + suffix, real.toString());
    }
  }

  /** As is a folder that is linked to a Windows volume, the link to a deleted one is opaque. */
  @Test
  @EnabledOnOs(OS.LINUX)
  void aFolderLinkWhoseTextLeadsNowhereIsLeftToTheSystem(@TempDir Path folder) throws IOException {
    Path gone = Files.createDirectory(folder.toRealPath().resolve("gone"));
    try (DirectoryStream<Path> _ = Files.newDirectoryStream(gone);
        Stream<Path> descriptors = Files.list(Path.of("/proc/self/fd").toRealPath())) {
      Path link = descriptors.filter(each -> leadsTo(each, gone)).findFirst().orElseThrow();
      Files.delete(gone);
      String path = link + "/a.db";
      assertThat(Names.of(link.getFileSystem()).resolve(path)).isEqualTo(path);
    }
  }

  private static boolean leadsTo(Path link, Path target) {
    try {
      return Files.readSymbolicLink(link).equals(target);
    } catch (IOException closedMeanwhile) {
      return false;
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"ANSI_X3.4-1968", "ISO-8859-1"})
  void aNameThatTheLocaleWouldSpellUnlikeSqliteIsRefused(String encoding) throws IOException {
    try (FileSystem unix = Jimfs.newFileSystem(Configuration.unix())) {
      Names names = new Names(unix, encoding);
      Files.createSymbolicLink(unix.getPath("/link.db"), unix.getPath("/é.db"));
      assertThat(names.resolve("/e.db")).isEqualTo("/e.db");
      assertThatThrownBy(() -> names.resolve("/é.db")).hasMessageContainingAll(encoding, "LC_ALL");
      assertThatThrownBy(() -> names.resolve("/link.db")).hasMessageContaining(encoding);
    }
  }
}
