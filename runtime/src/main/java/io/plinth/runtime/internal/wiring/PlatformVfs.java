package io.plinth.runtime.internal.wiring;

import io.plinth.api.Mount;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;

/**
 * A VFS that has the platform's name. The default base would be that VFS itself, so it gets the one
 * that it outranks instead. This lets a wrapper go under URIs that do not name it.
 */
final class PlatformVfs implements Vfs {
  private final Vfs module;
  private final Supplier<Vfs> outranked;

  PlatformVfs(Vfs module, Supplier<Vfs> outranked) {
    this.module = module;
    this.outranked = outranked;
  }

  @Override
  public String name() {
    return module.name();
  }

  @Override
  public Set<String> parameters() {
    return module.parameters();
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    return module.mount(
        new Mount() {
          @Override
          public Optional<String> parameter(String name) {
            return mount.parameter(name);
          }

          @Override
          public boolean flag(String name, boolean absent) throws StorageException {
            return mount.flag(name, absent);
          }

          @Override
          public Volume base() throws StorageException {
            return hasNamedBase(mount) ? mount.base() : outranked.get().mount(mount);
          }
        });
  }

  /** Tells whether the URI names another VFS after this one. */
  private boolean hasNamedBase(Mount mount) {
    String named =
        mount.parameter("vfs").orElse(name()) + mount.parameter("base").map(","::concat).orElse("");
    List<String> chain = List.of(named.toLowerCase(Locale.ROOT).split(" *, *", -1));
    return chain.subList(0, chain.size() - 1).contains(name());
  }
}
