package io.plinth.itest.swap;

import io.plinth.api.StorageException;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import io.plinth.runtime.Session;
import java.lang.ref.WeakReference;
import java.lang.reflect.Field;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** No container: each module is a JPMS layer that {@link Plinth#load} made. */
final class Layers implements Host {
  private final Plinth plinth;
  private final Map<String, Jar> jars = new HashMap<>();

  Layers(Map<String, String> properties) throws Exception {
    plinth = Plinth.create(properties::get);
    for (String module :
        List.of(
            "vfs-unix",
            "vfs-windows",
            "vfs-nolock",
            "asyncio",
            "codec-checksum",
            "journal-rollback",
            "journal-wal")) {
      jars.put(module, install(Host.file(module)));
    }
  }

  @Override
  public Jar jar(String module) {
    return jars.get(module);
  }

  @Override
  public Jar install(Path build) throws Exception {
    Layer layer = new Layer(build);
    layer.start();
    return layer;
  }

  @Override
  public Connection connect(Path file, String parameters) throws SQLException {
    PlinthDataSource source = new PlinthDataSource(plinth);
    source.setUrl("jdbc:plinth:" + file + "?" + parameters);
    return source.getConnection();
  }

  Session session(Path file) throws StorageException {
    return plinth.open(file.toString());
  }

  @Override
  public String databases() {
    return plinth.databases().toString();
  }

  @Override
  public void close() {
    try {
      plinth.close();
    } catch (StorageException e) {
      throw new AssertionError(e);
    }
  }

  private static Object field(Object owner, String name) throws ReflectiveOperationException {
    Field field = owner.getClass().getDeclaredField(name);
    field.setAccessible(true);
    return field.get(owner);
  }

  private final class Layer implements Jar {
    private Path build;
    private boolean running;

    /** Kept after it is closed, since a program may well do that. */
    private Registration registration;

    private WeakReference<ClassLoader> loader;

    Layer(Path build) {
      this.build = build;
    }

    @Override
    public void stop() {
      running = false;
      registration.close();
    }

    @Override
    public void start() throws Exception {
      registration = plinth.load(build);
      running = true;
      // The runtime hands out no provider, so this takes the newest from where it is kept.
      List<?> entries = (List<?>) field(field(plinth, "registry"), "entries");
      loader =
          new WeakReference<>(field(entries.getLast(), "provider").getClass().getClassLoader());
    }

    @Override
    public void update(Path next) throws Exception {
      build = next;
      if (running) {
        Registration old = registration;
        start();
        old.close();
      }
    }

    @Override
    public void refresh() {}

    @Override
    public ClassLoader loader() {
      return loader.get();
    }

    @Override
    public void close() {
      stop();
    }
  }
}
