package io.plinth.vfs.memory;

import io.plinth.api.Mount;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.util.Optional;
import java.util.Set;
import org.osgi.service.component.annotations.Component;

/** {@code vfs=memory}: named databases in memory, which all connections of a runtime share. */
@Component(service = Vfs.class, property = "plinth.name=memory")
public final class MemoryVfs implements Vfs {
  private static final String LIMIT = "memory_limit";

  private final Namespace names = new Namespace();

  /** Creates the provider, with no files. */
  public MemoryVfs() {}

  @Override
  public String name() {
    return "memory";
  }

  @Override
  public Set<String> parameters() {
    return Set.of(LIMIT);
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    Optional<String> limit = mount.parameter(LIMIT);
    if (limit.isPresent() && !limit.get().matches("[1-9]\\d{0,17}")) {
      throw new StorageException(
          ResultCode.CANTOPEN, LIMIT + "=" + limit.get() + " is not a positive number of bytes");
    }
    // A database and its journal can both reach the limit, and still leave half of the heap.
    return new MemoryVolume(
        names, limit.map(Long::parseLong).orElse(Runtime.getRuntime().maxMemory() / 4));
  }
}
