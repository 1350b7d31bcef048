package io.plinth.api;

/** A way to lock a database against other processes, selected by {@code ?lock=}. */
public interface LockService extends Provider {
  /**
   * Returns a lock, at level {@code NONE}, for an open database file.
   *
   * @param writable whether the file is open for writing
   * @throws StorageException {@code CANTOPEN}, with the reason, if it cannot work on this VFS
   */
  DatabaseLock open(Volume volume, String path, VfsFile file, boolean writable)
      throws StorageException;
}
