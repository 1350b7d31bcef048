package io.plinth.vfs.unix;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@DisabledOnOs(OS.WINDOWS)
class RealPathTest {
  @TempDir Path temporary;

  @ParameterizedTest
  @CsvSource({
    "real/new.db,real/new.db",
    "linked/./new.db,real/new.db",
    "real/../real//new.db,real/new.db",
    "dangling,real/target.db",
    "missing/../real/new.db,real/new.db",
    "missing/deeper/new.db,missing/deeper/new.db"
  })
  void findsTheOneSpellingOfAFileThatNeedNotExist(String given, String expected) throws Exception {
    Path folder = temporary.toRealPath();
    Files.createDirectory(folder.resolve("real"));
    Files.createSymbolicLink(folder.resolve("linked"), Path.of("real"));
    Files.createSymbolicLink(folder.resolve("dangling"), Path.of("linked/target.db"));

    assertThat(RealPath.of(folder + "/" + given)).isEqualTo(folder + "/" + expected);
  }

  @Test
  void refusesALoopOfLinks() throws Exception {
    Path loop = Files.createSymbolicLink(temporary.resolve("loop"), Path.of("loop"));
    assertThatThrownBy(() -> RealPath.of(loop.toString()))
        .hasMessageContainingAll(loop + ":", "links");
  }
}
