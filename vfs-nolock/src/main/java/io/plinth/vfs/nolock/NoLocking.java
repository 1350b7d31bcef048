package io.plinth.vfs.nolock;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockService;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import org.osgi.service.component.annotations.Component;

/** {@code lock=none}: every lock is granted, and none is taken. */
@Component(service = LockService.class, property = "plinth.name=none")
public final class NoLocking implements LockService {
  /** Creates the provider. */
  public NoLocking() {}

  @Override
  public String name() {
    return "none";
  }

  @Override
  public DatabaseLock open(Volume volume, String path, VfsFile file, boolean writable) {
    return new NoLock();
  }
}
