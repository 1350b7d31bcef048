package io.plinth.vfs.unix;

import io.plinth.api.Vfs;
import io.plinth.tck.VfsContract;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

@DisabledOnOs(OS.WINDOWS)
class UnixVfsContractTest extends VfsContract {
  @Override
  protected Vfs vfs() {
    return new UnixVfs();
  }
}
