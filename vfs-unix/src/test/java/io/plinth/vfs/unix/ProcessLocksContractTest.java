package io.plinth.vfs.unix;

import io.plinth.api.Mount;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import io.plinth.tck.VfsContract;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** The VFS as it is on a system without open-file-description locks. */
@DisabledOnOs(OS.WINDOWS)
class ProcessLocksContractTest extends VfsContract {
  @Override
  protected Vfs vfs() {
    return new Vfs() {
      @Override
      public String name() {
        return "unix";
      }

      @Override
      public Volume mount(Mount mount) {
        return new UnixVolume(true, Fcntl.PROCESS);
      }
    };
  }
}
