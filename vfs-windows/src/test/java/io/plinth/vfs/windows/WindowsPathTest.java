package io.plinth.vfs.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class WindowsPathTest {
  private static String absolute(String path) throws IOException {
    return WindowsPath.absolute(path, Map.of("", "C:\\work", "C:", "C:\\work", "D:", "D:\\d")::get);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          a.db                        | C:\\work\\a.db
          x/y\\\\..//./A.db           | C:\\work\\x\\A.db
          ../../../a.db               | C:\\a.db
          \\a.db                      | C:\\a.db
          d:/x/a.db                   | D:\\x\\a.db
          /d:/x/a.db                  | D:\\x\\a.db
          d:a.db                      | D:\\d\\a.db
          //Host/Share/x/../../a.db   | \\\\host\\share\\a.db
          \\\\?\\d:\\a.db             | D:\\a.db
          \\\\?\\unc\\HOST\\s\\a.db   | \\\\host\\s\\a.db
          //./D:/x/../a.db            | D:\\a.db
          'x./a.db. . '               | C:\\work\\x\\a.db
          console.db                  | C:\\work\\console.db
          com10                       | C:\\work\\com10
          """)
  void aSpellingHasOneAbsoluteForm(String spelling, String expected) throws IOException {
    assertThat(absolute(spelling)).isEqualTo(expected);
    assertThat(absolute(expected)).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          nul                         | name of a device
          x/Con.db                    | name of a device
          'aux .tar.gz'               | name of a device
          LPT²/a.db                   | name of a device
          'COM1. '                    | name of a device
          \\\\.\\PhysicalDrive0       | device or a volume
          \\\\?\\C:a.db               | device or a volume
          \\\\?\\C:\\a.db.            | dot or a space
          \\\\?\\C:\\x\\..\\a.db      | dot or a space
          x /a.db                     | dot or a space
          ...                         | dot or a space
          a.db:stream                 | does not allow ':'
          a*.db                       | does not allow '*'
          \\\\host                    | a host and a share
          """)
  void aPathThatNamesNoOrdinaryFileIsRefused(String path, String reason) {
    assertThatThrownBy(() -> absolute(path)).hasMessageContaining(reason);
  }

  @Test
  void aRootedPathStaysOnTheWorkingShare() throws IOException {
    assertThat(WindowsPath.absolute("/a.db", _ -> "\\\\h\\s\\x")).isEqualTo("\\\\h\\s\\a.db");
  }

  @Test
  void aPathMayPass260CharactersButNotTheSystemsLimits() throws IOException {
    String name = "\\" + "n".repeat(255);
    assertThat(absolute("\\\\?\\C:" + name.repeat(100))).isEqualTo("C:" + name.repeat(100));
    assertThatThrownBy(() -> absolute(name + "n")).hasMessageContaining("longer than 255");
    assertThatThrownBy(() -> absolute(name.repeat(125))).hasMessageContaining("longer than 31980");
  }
}
