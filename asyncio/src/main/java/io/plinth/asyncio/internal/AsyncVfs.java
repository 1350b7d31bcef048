package io.plinth.asyncio.internal;

import static java.util.stream.Collectors.toUnmodifiableSet;

import io.plinth.api.Mount;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import org.osgi.service.component.annotations.Component;

/** The provider of {@code vfs=async}. */
@Component(service = Vfs.class, property = "plinth.name=async")
public final class AsyncVfs implements Vfs {
  /** Creates the provider. */
  public AsyncVfs() {}

  @Override
  public String name() {
    return "async";
  }

  @Override
  public Set<String> parameters() {
    return Arrays.stream(Setting.values()).map(Setting::key).collect(toUnmodifiableSet());
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    AsyncVolume volume = new AsyncVolume(mount.base(), () -> new Turns(System::nanoTime));
    try {
      for (Setting setting : Setting.values()) {
        Optional<String> value = mount.parameter(setting.key());
        if (value.isPresent()) {
          setting.set(volume, value.get(), ResultCode.CANTOPEN);
        }
      }
    } catch (StorageException invalid) {
      try (volume) {
        throw invalid;
      }
    }
    OpenVolumes.add(volume);
    return volume;
  }
}
