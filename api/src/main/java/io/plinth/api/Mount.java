package io.plinth.api;

/** What a {@link Vfs} is given to make a volume. Valid only during {@link Vfs#mount}. */
public interface Mount extends Parameters {
  /**
   * Mounts the VFS below this one: the next in {@code base=}, or else the platform's. A wrapping
   * VFS calls this once, and closes the result when it is closed itself.
   */
  Volume base() throws StorageException;
}
