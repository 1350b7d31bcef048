package io.plinth.api;

/**
 * A module that follows a database's commits, for example to copy them elsewhere. A URI selects it
 * with a parameter of its {@link #name}, unless one of the URI's VFSes takes that parameter. A
 * database has at most one, and attached databases do not inherit it.
 */
public interface Follower extends Provider {
  /**
   * Called when a connection is about to create the database, because its file is missing. This may
   * put a file there, which the connection then opens.
   */
  default void beforeCreating(Volume volume, String path, Parameters parameters)
      throws StorageException {}

  /**
   * Starts following. It is called as the first connection that names this module opens, and again
   * after each hot swap. The connection waits for it.
   *
   * @throws StorageException {@code CANTOPEN}, if a parameter is invalid
   */
  Following follow(CommitSource source) throws StorageException;
}
