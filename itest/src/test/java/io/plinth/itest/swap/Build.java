package io.plinth.itest.swap;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.spi.ToolProvider;
import java.util.stream.Stream;

/**
 * Builds of one bundle, which provides {@code vfs=stamp}. Each is compiled from different source
 * for the same class, and has a higher version and service ranking than the one before.
 */
@SuppressWarnings("EnumOrdinal")
public enum Build {
  ONE(
      """
      public Volume mount(Mount mount) throws StorageException {
        return new ForwardingVolume(mount.base()) {
          public Optional<String> control(String name, String value) throws StorageException {
            return name.equals("stamp") ? Optional.of("one") : super.control(name, value);
          }
        };
      }
      """),

  /** It writes in small pieces, and its stamp says whether it has written. */
  TWO(
      """
      private volatile String stamp = "two";

      public Volume mount(Mount mount) throws StorageException {
        return new ForwardingVolume(mount.base()) {
          public Optional<String> control(String name, String value) throws StorageException {
            return name.equals("stamp") ? Optional.of(stamp) : super.control(name, value);
          }

          public VfsFile open(String path, FileKind kind, OpenMode mode, String like)
              throws StorageException {
            return new ForwardingFile(super.open(path, kind, mode, like)) {
              public void write(long position, MemorySegment from) throws StorageException {
                stamp = "two, written";
                for (long at = 0; at < from.byteSize(); at += 512) {
                  super.write(position + at, from.asSlice(at, Math.min(512, from.byteSize() - at)));
                }
              }
            };
          }
        };
      }
      """),

  CANNOT_START(
      """
      public Stamp() {
        throw new IllegalStateException("this build cannot start");
      }

      public Volume mount(Mount mount) throws StorageException {
        return mount.base();
      }
      """),

  CANNOT_MOUNT(
      """
      public Volume mount(Mount mount) {
        throw new NoClassDefFoundError("this build lacks a class");
      }
      """),

  /** It also provides a second module. */
  BAD_NAME(
      """
      public Volume mount(Mount mount) throws StorageException {
        return mount.base();
      }

      public static class Second extends Stamp {
        public String name() {
          return "Not a name";
        }
      }
      """);

  private static final Map<Build, Path> JARS = new HashMap<>();

  private final String members;

  Build(String members) {
    this.members = members;
  }

  private String source() {
    return """
    package org.example.stamp;

    import io.plinth.api.*;
    import java.lang.foreign.MemorySegment;
    import java.util.Optional;

    public class Stamp implements Vfs {
      public String name() {
        return "stamp";
      }
    %s}
    """
        .formatted(members);
  }

  private String manifest() {
    return """
    Manifest-Version: 1.0
    Automatic-Module-Name: org.example.stamp
    Bundle-ManifestVersion: 2
    Bundle-SymbolicName: org.example.stamp
    Bundle-Version: %d
    Import-Package: io.plinth.api
    Service-Component: OSGI-INF/stamp.xml
    """
        .formatted(ordinal());
  }

  private String component() {
    return """
    <scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.3.0" name="stamp">
      <implementation class="org.example.stamp.Stamp"/>
      <property name="service.ranking" type="Integer" value="%d"/>
      <service><provide interface="io.plinth.api.Vfs"/></service>
    </scr:component>
    """
        .formatted(ordinal());
  }

  /** The jar, which is a bundle and an automatic module. */
  public Path jar() throws IOException {
    if (!JARS.containsKey(this)) {
      JARS.put(this, build());
    }
    return JARS.get(this);
  }

  private Path build() throws IOException {
    Path home = Files.createTempDirectory(Path.of("target"), "stamp").toAbsolutePath();
    Path content = home.resolve("content");
    Path jar = home.resolve("stamp.jar");
    write(content.resolve("OSGI-INF/stamp.xml"), component());
    write(
        content.resolve("META-INF/services/io.plinth.api.Vfs"),
        "org.example.stamp.Stamp\n" + (this == BAD_NAME ? "org.example.stamp.Stamp$Second" : ""));
    Path source = write(home.resolve("Stamp.java"), source());
    Path manifest = write(home.resolve("manifest"), manifest());
    run("javac", "-proc:none", "-cp", Host.file("api"), "-d", content, source);
    run("jar", "-c", "-f", jar, "-m", manifest, "-C", content, ".");
    return jar;
  }

  private static Path write(Path file, String text) throws IOException {
    Files.createDirectories(file.getParent());
    return Files.writeString(file, text);
  }

  static void run(String tool, Object... arguments) {
    String[] words = Stream.of(arguments).map(Object::toString).toArray(String[]::new);
    assertThat(ToolProvider.findFirst(tool).orElseThrow().run(System.out, System.err, words))
        .as(tool)
        .isZero();
  }
}
