package io.plinth.runtime.internal;

import io.plinth.api.Journal.Format;
import io.plinth.api.StorageException;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The steps of {@link Plinth#open}, which the driver and the command take one by one. */
public interface DriverRuntime {
  /** Returns this view of a runtime. */
  static DriverRuntime of(Plinth plinth) {
    if (plinth instanceof DriverRuntime runtime) {
      return runtime;
    }
    throw new IllegalArgumentException(plinth + " is not from Plinth.shared or Plinth.create");
  }

  /**
   * Checks a URI's parameters without touching a file. A near miss of a known name is refused; any
   * other unknown name is logged and, as in SQLite, ignored.
   *
   * @param others further names, which the caller handles
   * @return the format of the journal that {@code journal=} names
   */
  Optional<Format> check(DatabaseUri uri, Set<String> others) throws StorageException;

  /** Returns the one absolute spelling of a URI's path, as its VFS sees it. */
  String resolve(DatabaseUri uri) throws StorageException;

  /**
   * Opens a database as it is. Unlike {@link Plinth#open}, it neither checks nor converts.
   *
   * @param sibling null, or a session of the connection that is attaching this database. The two
   *     count as one for a hot swap, so that a transaction over both can finish.
   */
  DriverSession connect(DatabaseUri uri, @Nullable DriverSession sibling) throws StorageException;

  /**
   * Removes the runtime's MBean, which keeps its classes loaded, until a database is next opened.
   */
  void leaveJmx();

  /** The parameters whose values must never be shown. */
  Set<String> secrets();

  /** The parameters that a connection's properties may give: all secrets, and all of a codec's. */
  Set<String> propertyNames();

  /** Returns a URI without its codec and key. */
  DatabaseUri withoutCodec(DatabaseUri uri) throws StorageException;

  /** Returns a URI with its codec, but without its key. */
  DatabaseUri withoutKey(DatabaseUri uri);

  /** Returns a URI without what serves its own database alone, such as a replica. */
  DatabaseUri withoutFollower(DatabaseUri uri) throws StorageException;

  /** Tells whether a URI names a codec that takes a key, and gives it none. */
  boolean lacksKey(DatabaseUri uri) throws StorageException;
}
