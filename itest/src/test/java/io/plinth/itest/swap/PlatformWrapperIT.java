package io.plinth.itest.swap;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.dropin.Jvm;
import io.plinth.runtime.Plinth;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** A wrapping VFS that is registered under the platform's name. */
@EnabledOnOs(OS.LINUX)
class PlatformWrapperIT {
  @TempDir Path folder;

  private static FaultyVfs wrapper() {
    return new FaultyVfs("unix", IoHook.NONE);
  }

  @Test
  void aBaseThatTheUriNamesComesBeforeTheOutrankedVfs() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    try (Plinth runtime = Plinth.create(_ -> null)) {
      runtime.discover();
      runtime.register(disk, 0);
      runtime.register(wrapper(), 1);
      runtime.open(folder + "/real.db").close();
      runtime.open(folder + "/simulated.db?base=" + disk.name()).close();
    }
    assertThat(folder.toFile().list()).containsExactly("real.db");
    assertThat(disk.paths()).containsExactly(folder + "/simulated.db");
  }

  @Test
  void withNothingToWrapItSaysSo() throws Exception {
    try (Plinth runtime = Plinth.create(_ -> null)) {
      runtime.register(wrapper(), 7);
      assertThatThrownBy(() -> runtime.open(folder + "/a.db"))
          .hasMessageContaining("\"unix\" of rank 7 wraps the one that it outranks");
    }
  }

  @Test
  void anEqualRankIsWarnedOf() throws Exception {
    List<String> options =
        List.of(Jvm.NATIVE_ACCESS, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn");
    assertThat(Jvm.run(folder, options, EqualRank.class.getName()).output())
        .containsOnlyOnce("does not replace")
        .contains(FaultyVfs.class.getName(), "both have rank 0");
  }

  static final class EqualRank {
    public static void main(String[] arguments) {
      Plinth.shared().register(wrapper(), 0);
      Plinth.shared().register(wrapper(), 1);
    }
  }
}
