package io.plinth.vfs.unix;

import io.plinth.api.Mount;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.util.Set;
import org.osgi.service.component.annotations.Component;

/**
 * The {@code unix} VFS. {@code mmap_size} limits its mapped reads, and {@code mmap=off} rules them
 * out.
 */
@Component(service = Vfs.class, property = "plinth.name=unix")
public final class UnixVfs implements Vfs {
  /** Creates the provider. It touches no native code until it is mounted. */
  public UnixVfs() {}

  @Override
  public String name() {
    return "unix";
  }

  @Override
  public Set<String> parameters() {
    return Set.of("mmap", MapLimit.PARAMETER);
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    if (Platform.current().isEmpty()) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "vfs=unix runs on Linux and macOS, on x86-64 and aarch64, and this is %s on %s."
                  .formatted(System.getProperty("os.name"), System.getProperty("os.arch"))
              + " vfs=windows uses the JDK's file API alone.");
    }
    requireNativeAccess();
    Volume volume = new UnixVolume(mount.flag("mmap", true), Fcntl.DESCRIPTION);
    var _ = volume.control(MapLimit.PARAMETER, mount.parameter(MapLimit.PARAMETER).orElse(null));
    return volume;
  }

  /** Asks here, because a class that fails to initialise gives a useless error ever after. */
  private static void requireNativeAccess() throws StorageException {
    try {
      var _ = MemorySegment.NULL.reinterpret(1);
    } catch (IllegalCallerException denied) {
      String module = UnixVfs.class.getModule().getName();
      throw new StorageException(
          ResultCode.CANTOPEN,
          "vfs=unix needs native access. Start Java with --enable-native-access="
              + (module == null ? "ALL-UNNAMED" : module),
          denied);
    }
  }
}
