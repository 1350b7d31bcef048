package io.plinth.runtime;

import io.plinth.api.Provider;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.host.PlinthRuntime;
import java.nio.file.Path;
import java.util.List;
import java.util.ServiceLoader;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A set of modules, and the databases that are open on them. Thread-safe. In an OSGi framework the
 * runtime bundle publishes one as a service; elsewhere, use {@link #shared}. Only the runtime
 * implements this interface.
 */
public interface Plinth extends AutoCloseable {
  /**
   * The runtime that {@code jdbc:plinth:} uses outside a framework. It has the modules that {@link
   * ServiceLoader} finds, at rank 0, and takes its properties from the system's.
   */
  static Plinth shared() {
    return PlinthRuntime.shared();
  }

  /**
   * Creates a runtime with no modules.
   *
   * @param properties returns a property or null. {@code plinth.swap.grace} is how many
   *     milliseconds transactions wait for a withdrawn module to be replaced, and {@code
   *     plinth.swap.drain} how many a swap waits for transactions in flight; both default to 5000.
   *     {@code plinth.jmx=false} keeps the runtime out of JMX.
   */
  static Plinth create(Function<String, @Nullable String> properties) {
    return new PlinthRuntime(properties);
  }

  /** Registers, at rank 0, the modules that {@link ServiceLoader} finds beside the runtime. */
  Registration discover();

  /**
   * Installs a module. If it outranks a module of the same name, it takes over each database at its
   * next transaction boundary.
   */
  Registration register(Provider provider, int rank);

  /**
   * Loads a jar as a JPMS layer, and registers its providers above all present ones. The jar may
   * depend on the JDK, the api and SLF4J.
   */
  Registration load(Path jar) throws StorageException;

  /** The installed modules. */
  List<ModuleInfo> modules();

  /** The open databases. */
  List<DatabaseInfo> databases();

  /** Sets the one listener that hears of long checkpoints and recoveries. */
  void onProgress(ProgressListener listener);

  /** Opens a database, and converts it if {@code journal=} names a journal of the other format. */
  Session open(String text) throws StorageException;

  /** Describes a database without changing, creating or locking anything. */
  Inspection inspect(String text) throws StorageException;

  /** Closes every database, undoing transactions in flight. Their sessions fail from then on. */
  @Override
  void close() throws StorageException;
}
