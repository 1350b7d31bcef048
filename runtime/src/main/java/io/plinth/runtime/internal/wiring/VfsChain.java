package io.plinth.runtime.internal.wiring;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Mount;
import io.plinth.api.Parameters;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.UnaryOperator;

/**
 * A chain of VFSes, mounted on one another.
 *
 * @param names the VFSes, outermost first, with any default base filled in
 */
public record VfsChain(Volume volume, List<String> names) {

  /**
   * Mounts a plan's chain.
   *
   * @param modules finds a VFS by name
   * @param bottom is applied to the innermost volume
   */
  public static VfsChain of(
      StackPlan plan,
      Parameters parameters,
      Function<String, Vfs> modules,
      UnaryOperator<Volume> bottom)
      throws StorageException {
    List<String> names = new ArrayList<>();
    Mount mount =
        new Mount() {
          @Override
          public Optional<String> parameter(String name) {
            return parameters.parameter(name);
          }

          @Override
          public boolean flag(String name, boolean absent) throws StorageException {
            return parameters.flag(name, absent);
          }

          @Override
          public Volume base() throws StorageException {
            int depth = names.size();
            if (depth > 2 * StackPlan.MAX_CHAIN) {
              throw new StorageException(ResultCode.CANTOPEN, "its VFSes wrap each other for ever");
            }
            names.add(
                depth < plan.chain().size() ? plan.chain().get(depth) : StackPlan.PLATFORM_VFS);
            Volume volume = modules.apply(names.getLast()).mount(this);
            return names.size() == depth + 1 ? bottom.apply(volume) : volume;
          }
        };
    Volume volume;
    try {
      volume = mount.base();
    } catch (StorageException e) {
      throw new StorageException(
          e.code(), "cannot open " + plan.uri().path() + ": " + e.getMessage(), e);
    }
    if (names.size() < plan.chain().size()) {
      volume.close();
      throw cannotOpen(
          plan.uri().path(),
          "the VFS %s wraps no other, so base=%s would be ignored"
              .formatted(names.getLast(), plan.chain().get(names.size())));
    }
    return new VfsChain(volume, List.copyOf(names));
  }
}
