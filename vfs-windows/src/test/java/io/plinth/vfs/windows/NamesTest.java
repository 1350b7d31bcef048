package io.plinth.vfs.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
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
