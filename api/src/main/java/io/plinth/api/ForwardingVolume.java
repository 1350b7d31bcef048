package io.plinth.api;

import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A volume that passes every call to another. Extend it to write a wrapping VFS. */
public abstract class ForwardingVolume implements Volume {
  private final Volume base;

  /** Forwards to this volume. */
  protected ForwardingVolume(Volume base) {
    this.base = base;
  }

  @Override
  public String resolve(String path) throws StorageException {
    return base.resolve(path);
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    return base.open(path, kind, mode, like);
  }

  @Override
  public boolean exists(String path) throws StorageException {
    return base.exists(path);
  }

  @Override
  public void delete(String path) throws StorageException {
    base.delete(path);
  }

  @Override
  public void syncDirectory(String path) throws StorageException {
    base.syncDirectory(path);
  }

  @Override
  public boolean createDirectory(String path) throws StorageException {
    return base.createDirectory(path);
  }

  @Override
  public void deleteDirectory(String path) throws StorageException {
    base.deleteDirectory(path);
  }

  @Override
  public DatabaseLock lock(String path, VfsFile file) throws StorageException {
    return base.lock(path, file);
  }

  @Override
  public DatabaseLock guard(DatabaseLock lock) {
    return base.guard(lock);
  }

  @Override
  public Optional<Store> store() {
    return base.store();
  }

  @Override
  public void flush() throws StorageException {
    base.flush();
  }

  @Override
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    return base.control(name, value);
  }

  @Override
  public Map<String, Long> gauges() {
    return base.gauges();
  }

  @Override
  public void close() throws StorageException {
    base.close();
  }
}
