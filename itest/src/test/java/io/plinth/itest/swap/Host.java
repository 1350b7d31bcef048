package io.plinth.itest.swap;

import java.nio.file.Path;
import java.sql.Connection;

/** A runtime with the distribution's modules, in a framework or not, and the means to swap them. */
public interface Host extends AutoCloseable {
  /** The distribution, which the build makes before these tests run. */
  Path DISTRIBUTION = Path.of("../cli/target/plinth").toAbsolutePath().normalize();

  /** The jar of providers. Unless it is stopped, they are registered. */
  interface Jar extends AutoCloseable {
    void stop() throws Exception;

    void start() throws Exception;

    /** Replaces its code with a build, which runs if the old one did. */
    void update(Path build) throws Exception;

    /** Does what the host requires before old revisions can be collected. */
    void refresh() throws Exception;

    ClassLoader loader() throws Exception;

    /** Uninstalls it. */
    @Override
    void close();
  }

  /** The file of one of Plinth's modules, such as {@code vfs-unix}. */
  static Path file(String module) {
    return DISTRIBUTION.resolve("bundles/plinth-" + module + ".jar");
  }

  /** One of Plinth's modules, such as {@code vfs-unix}. */
  Jar jar(String module);

  /** Installs and starts another jar. */
  Jar install(Path build) throws Exception;

  Connection connect(Path file, String parameters) throws Exception;

  /** The text of the runtime's {@code DatabaseInfo}s, whose class may not be the caller's. */
  String databases() throws Exception;

  @Override
  void close();
}
