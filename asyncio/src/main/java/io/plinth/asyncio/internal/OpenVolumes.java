package io.plinth.asyncio.internal;

import io.plinth.api.StorageException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The open volumes, for the controls and for the JVM's exit. It is static because {@code
 * ServiceLoader} makes a provider for each caller. The shutdown hook exists only while a volume is
 * open, so that it does not pin this class's loader.
 */
final class OpenVolumes {
  private static final Logger LOG = LoggerFactory.getLogger(OpenVolumes.class);
  private static final Set<AsyncVolume> VOLUMES = new LinkedHashSet<>();
  private static @Nullable Thread hook;
  private static boolean exiting;

  private OpenVolumes() {}

  static synchronized void add(AsyncVolume volume) {
    if (hook == null && !exiting) {
      hook = Threads.create("plinth-async-exit", OpenVolumes::drainAtExit);
      try {
        Runtime.getRuntime().addShutdownHook(hook);
      } catch (IllegalStateException shuttingDown) {
        exiting = true;
      }
    }
    VOLUMES.add(volume);
    if (exiting) {
      volume.backlog().writeThrough();
    }
  }

  static synchronized void remove(AsyncVolume volume) {
    VOLUMES.remove(volume);
    if (VOLUMES.isEmpty() && hook != null) {
      try {
        Runtime.getRuntime().removeShutdownHook(hook);
      } catch (IllegalStateException shuttingDown) {
        exiting = true;
      }
      hook = null;
    }
  }

  static synchronized List<AsyncVolume> all() {
    return List.copyOf(VOLUMES);
  }

  private static void drainAtExit() {
    synchronized (OpenVolumes.class) {
      exiting = true;
    }
    List<AsyncVolume> volumes = all();
    // The application's own hooks may commit after this one has finished.
    volumes.forEach(volume -> volume.backlog().writeThrough());
    for (AsyncVolume volume : volumes) {
      try {
        volume.backlog().flush();
      } catch (StorageException failure) {
        LOG.error("Exiting with commits unwritten", failure);
      }
    }
  }
}
