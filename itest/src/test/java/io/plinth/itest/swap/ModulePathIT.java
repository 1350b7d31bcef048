package io.plinth.itest.swap;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** An application that is a named module, in a JVM with nothing on its class path. */
class ModulePathIT {
  private static final String MAIN =
      """
      package app;

      import io.plinth.runtime.*;
      import java.nio.file.Path;
      import java.sql.*;

      class Main {
        static void main(String[] jars) throws Exception {
          try (Registration one = Plinth.shared().load(Path.of(jars[0]));
              Connection connection =
                  DriverManager.getConnection("jdbc:plinth:a.db?vfs=stamp&journal=wal");
              Statement statement = connection.createStatement()) {
            System.out.println(connection.getClass().getModule().getName());
            statement.execute("create table t(a)");
            for (String jar : jars) {
              Plinth.shared().load(Path.of(jar));
              statement.execute("insert into t values(1)");
              try (ResultSet stamp = statement.executeQuery("pragma stamp")) {
                System.out.println(stamp.getString(1));
              }
            }
            System.out.println(Plinth.shared().databases().getFirst().counters().get("swaps"));
          }
        }
      }
      """;

  @Test
  void runsSqlAndSwapsInLayersWithoutAWarning(@TempDir Path folder) throws Exception {
    String modules;
    try (Stream<Path> bundles = Files.list(Host.DISTRIBUTION.resolve("bundles"));
        Stream<Path> libraries = Files.list(Host.DISTRIBUTION.resolve("lib"))) {
      modules =
          Stream.concat(bundles, libraries)
              .filter(
                  jar ->
                      jar.getFileName()
                          .toString()
                          .matches("(plinth-(?!cli)|sqlite|slf4j|lz4|aws).*"))
              .map(Path::toString)
              .collect(Collectors.joining(File.pathSeparator));
    }
    Path descriptor =
        Files.writeString(
            folder.resolve("module-info.java"), "module app { requires io.plinth.jdbc; }");
    Path main = Files.writeString(folder.resolve("Main.java"), MAIN);
    Build.run("javac", "-p", modules, "-d", folder.resolve("app"), descriptor, main);

    Path output = folder.resolve("output");
    Process process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "--enable-native-access=io.plinth.jdbc,io.plinth.vfs.unix,org.xerial.sqlitejdbc",
                "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
                "--module-path=app" + File.pathSeparator + modules,
                "--module=app/app.Main",
                Build.ONE.jar().toString(),
                Build.TWO.jar().toString(),
                Host.file("journal-wal").toString())
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      assertThat(process.waitFor(120, TimeUnit.SECONDS)).isTrue();
    } finally {
      process.destroyForcibly();
    }

    assertThat(Files.readAllLines(output))
        .containsExactly("io.plinth.jdbc", "one", "two, written", "two, written", "3");
    assertThat(process.exitValue()).isZero();
    SwapFixture.assertStockFinds(folder.resolve("a.db"), "1,1,1");
  }
}
