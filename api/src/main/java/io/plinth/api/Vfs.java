package io.plinth.api;

/** A virtual file system, selected by {@code ?vfs=} or {@code ?base=}. */
public interface Vfs extends Provider {
  /**
   * Returns a volume for one database and its side files. This is cheap and does no I/O: the
   * runtime also mounts a volume just to {@linkplain Volume#resolve resolve} a path.
   *
   * @throws StorageException {@code CANTOPEN}, if a parameter is invalid or this VFS cannot work on
   *     this system
   */
  Volume mount(Mount mount) throws StorageException;
}
