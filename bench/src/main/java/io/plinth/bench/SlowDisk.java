package io.plinth.bench;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.regex.Pattern;

/** Makes each sync of a JVM a millisecond longer, on both sides alike. It needs strace. */
final class SlowDisk {
  private SlowDisk() {}

  static boolean available() {
    return Pattern.compile(File.pathSeparator)
        .splitAsStream(System.getenv().getOrDefault("PATH", ""))
        .anyMatch(folder -> Files.isExecutable(Path.of(folder, "strace")));
  }

  /** Writes a script that stands in for the {@code java} command, and returns its path. */
  static String launcher(Path folder) throws IOException {
    Path script = folder.resolve("slow-java").toAbsolutePath();
    Files.writeString(
        script,
        """
        #!/bin/sh
        exec strace -f -qq --seccomp-bpf -o /dev/null -e trace=fsync,fdatasync -e signal=none \\
          -e inject=fsync,fdatasync:delay_exit=1000 '%s' "$@"
        """
            .formatted(Compare.JAVA.replace("'", "'\\''")));
    Files.setPosixFilePermissions(script, PosixFilePermissions.fromString("rwx------"));
    return script.toString();
  }
}
