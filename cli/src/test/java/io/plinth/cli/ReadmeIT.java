package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Runs what the README shows, in an empty folder. */
@EnabledOnOs(OS.LINUX)
class ReadmeIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void itsCommandsRunAndTheFirstPrintsOne() throws Exception {
    List<String> commands = new ArrayList<>();
    for (String block : blocks("sh")) {
      block
          .replace("\\\n", "")
          .lines()
          .filter(it -> it.contains("./plinth "))
          .forEach(commands::add);
    }
    // Not the checkout's script, which after an edit would start a build inside this one.
    plinth.sh("printf '#!/bin/sh\\nexec \"$PLINTH\" \"$@\"' >plinth; chmod +x plinth").output();
    assertThat(plinth.sh(commands.removeFirst()).output()).isEqualTo("1\n");
    assertThat(Stock.value(folder.resolve("demo.db"), "pragma integrity_check")).isEqualTo("ok");
    for (String command : commands) {
      plinth.sh(command).output();
    }
  }

  @Test
  void itsFirstJavaExampleRunsOnThePrintedClassPath() throws Exception {
    Files.writeString(folder.resolve("Hello.java"), blocks("java").getFirst());
    Run run =
        plinth.sh(
            """
            "$JAVA_HOME/bin/java" -XX:TieredStopAtLevel=1 --enable-native-access=ALL-UNNAMED \
              -cp "$("$PLINTH" classpath)" Hello.java
            """);
    assertThat(run.output()).isEqualTo("hello\n");
  }

  private static List<String> blocks(String language) throws Exception {
    return Pattern.compile("(?ms)^```" + language + "\n(.*?)^```")
        .matcher(Files.readString(Launcher.ROOT.resolve("README.md")))
        .results()
        .map(block -> block.group(1))
        .toList();
  }
}
