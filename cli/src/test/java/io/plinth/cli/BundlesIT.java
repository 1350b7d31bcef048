package io.plinth.cli;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.cli.probe.Probe;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.jar.Attributes;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
@Tag("slow")
class BundlesIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void aBundleIsReadyForTheFirstStatementAndItsChangesAreFollowed() throws Exception {
    deploy("first", "probe", "org.example.probe", "1", "");
    try (Run run = plinth.start("--bundles", "my bundles", "sql", "a.db?vfs=probe")) {
      run.send("create table t(a); insert into t values(1); select 'one';").out.await("one");
      run.err.await("mounted first");
      deploy("second", "probe", "org.example.probe", "2", "");
      run.err.await("started second");
      run.send("insert into t values(2); select sum(a) from t;").finish();
      run.err.await("mounted second");
      assertThat(run.out).hasToString("one\n3\n");
      assertThat(run.err.toString().lines()).allMatch(line -> line.matches("\\w+ (first|second)"));
    }
  }

  @Test
  void aBundleStandsInForTheStandardOneUntilItIsRemoved() throws Exception {
    String standard = plinth.run("--version").output().strip().replace("plinth ", "");
    for (String version : List.of(standard, "99")) {
      Path jar = deploy("mine", "nolock", "io.plinth.vfs.nolock", version, "");
      try (Run run = plinth.start("sql", "--bundles", "my bundles", version + ".db?vfs=nolock")) {
        run.send("create table t(a); select 'one';").out.await("one");
        run.err.await("mounted mine");
        Files.delete(jar);
        run.err.await("stopped mine");
        run.send("insert into t values(2);\n.modules\n").finish();
        assertThat(run.out.toString())
            .contains("io.plinth.vfs.nolock.NolockVfs")
            .doesNotContain("Probe");
        assertThat(run.err.toString()).doesNotContain("plinth: ");
      }
    }
  }

  @Test
  void aBundleThatCannotStartStopsTheCommandBeforeAnyStatement() throws Exception {
    assertThat(plinth.run("--bundles", "gone", "modules").error(1))
        .contains("gone: no such folder");
    Path jar = deploy("broken", "probe", "org.example.probe", "1", ",org.example.missing");
    assertThat(plinth.run("--bundles", "my bundles", "sql", "a.db", "create table t(a)").error(1))
        .contains(jar.toString(), "org.example.missing");
    Files.writeString(jar, "not a jar");
    assertThat(plinth.run("--bundles", "my bundles", "modules").error(1)).contains(jar.toString());
    assertThat(folder.resolve("a.db")).doesNotExist();
  }

  @Test
  void aLaterBundleThatCannotStartIsReportedAndTheSessionGoesOn() throws Exception {
    Files.createDirectory(folder.resolve("my bundles"));
    try (Run run = plinth.start("--bundles", "my bundles", "sql", "a.db")) {
      run.send("select 'one';").out.await("one");
      deploy("broken", "probe", "org.example.probe", "1", ",org.example.missing");
      run.err.await("org.example.missing");
      assertThat(run.send("select 'two';").finish().out).hasToString("one\ntwo\n");
      assertThat(run.err.toString()).startsWith("plinth: ").hasLineCount(1);
    }
  }

  private Path deploy(String edition, String vfs, String name, String version, String imports)
      throws Exception {
    Manifest manifest = new Manifest();
    Attributes headers = manifest.getMainAttributes();
    headers.putValue("Manifest-Version", "1.0");
    headers.putValue("Bundle-ManifestVersion", "2");
    headers.putValue("Bundle-SymbolicName", name);
    headers.putValue("Bundle-Version", version);
    headers.putValue("Bundle-Activator", Probe.class.getName());
    headers.putValue("Import-Package", "io.plinth.api,org.osgi.framework" + imports);
    headers.putValue("Edition", edition);
    headers.putValue("Vfs", vfs);
    Path draft = folder.resolve("draft");
    try (JarOutputStream jar = new JarOutputStream(Files.newOutputStream(draft), manifest);
        InputStream code = Probe.class.getResourceAsStream("Probe.class")) {
      jar.putNextEntry(new JarEntry(Probe.class.getName().replace('.', '/') + ".class"));
      code.transferTo(jar);
    }
    Path bundles = Files.createDirectories(folder.resolve("my bundles"));
    return Files.move(draft, bundles.resolve("probe.jar"), ATOMIC_MOVE);
  }
}
