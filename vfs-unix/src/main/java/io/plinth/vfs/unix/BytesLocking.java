package io.plinth.vfs.unix;

import io.plinth.api.ByteRangeLock;
import io.plinth.api.DatabaseLock;
import io.plinth.api.LockService;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import org.osgi.service.component.annotations.Component;

/** {@code lock=bytes}: SQLite's byte ranges, which is also what most VFSes use by default. */
@Component(service = LockService.class, property = "plinth.name=bytes")
public final class BytesLocking implements LockService {
  /** Creates the provider. */
  public BytesLocking() {}

  @Override
  public String name() {
    return "bytes";
  }

  @Override
  public DatabaseLock open(Volume volume, String path, VfsFile file, boolean writable)
      throws StorageException {
    return ByteRangeLock.on(path, file);
  }
}
