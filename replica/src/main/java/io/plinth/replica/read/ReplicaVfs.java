package io.plinth.replica.read;

import io.plinth.api.Mount;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import io.plinth.replica.history.Times;
import io.plinth.replica.store.ReplicaUrl;
import java.time.Instant;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import org.osgi.service.component.annotations.Component;

/** The provider of {@code vfs=replica}. */
@Component(service = Vfs.class, property = "plinth.name=replica")
public final class ReplicaVfs implements Vfs {
  private static final String AT = "at";
  private static final String CACHE = "replica_cache";

  /** Creates the provider. */
  public ReplicaVfs() {}

  @Override
  public String name() {
    return "replica";
  }

  @Override
  public Set<String> parameters() {
    Set<String> names = new HashSet<>(ReplicaUrl.PARAMETERS);
    names.addAll(Set.of(AT, CACHE));
    return names;
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    ReplicaUrl url = ReplicaUrl.of(mount);
    Optional<String> at = mount.parameter(AT);
    Instant time = at.isEmpty() ? null : Times.parse(at.get());
    PageCache cache = new PageCache(ReplicaUrl.number(mount, CACHE, 32 << 20, "bytes"));
    // The database's own name says nothing. Connections share a stack if they read the same states.
    String path = "replica:" + url + (time == null ? "" : "@" + time);
    return new ReplicaVolume(path, new Views(url.open(null), time, cache));
  }
}
