package io.plinth.tck;

import io.plinth.api.Mount;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;

/** Mounts a VFS without a runtime. */
public final class Mounts {
  private Mounts() {}

  /** Mounts the first VFS over the rest, as {@code vfs=} and {@code base=} would. */
  public static Volume mount(Vfs... stack) throws StorageException {
    return mount(Map.of(), stack);
  }

  /** Mounts the first VFS over the rest, with these URI parameters. */
  public static Volume mount(Map<String, String> parameters, Vfs... stack) throws StorageException {
    if (stack.length == 0) {
      throw new StorageException(ResultCode.CANTOPEN, "no VFS is left to mount. Supply a base.");
    }
    return stack[0].mount(
        new Mount() {
          @Override
          public Optional<String> parameter(String name) {
            return Optional.ofNullable(parameters.get(name));
          }

          @Override
          public Volume base() throws StorageException {
            return mount(parameters, Arrays.copyOfRange(stack, 1, stack.length));
          }
        });
  }
}
