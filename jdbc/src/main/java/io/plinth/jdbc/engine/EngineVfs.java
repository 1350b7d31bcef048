package io.plinth.jdbc.engine;

import io.plinth.api.StorageException;
import java.util.Map;

/** What the engine asks for when it opens a database file. */
public interface EngineVfs {
  /**
   * A database to open.
   *
   * @param id tells the file apart in {@link EngineConnection#writersAfter}
   * @param parameters those of its URI, by lower-case name
   */
  record Request(
      long id, String path, Map<String, String> parameters, boolean readOnly, boolean create) {}

  /** Returns the absolute spelling of a path. */
  String resolve(String path) throws StorageException;

  /** Opens a database. */
  EngineDatabase open(Request request) throws StorageException;

  /** Takes what another method threw, and returns the result code for the engine. Never throws. */
  int fail(Throwable failure);
}
