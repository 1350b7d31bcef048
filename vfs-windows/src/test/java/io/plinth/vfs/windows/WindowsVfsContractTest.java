package io.plinth.vfs.windows;

import io.plinth.api.Vfs;
import io.plinth.tck.VfsContract;

class WindowsVfsContractTest extends VfsContract {
  @Override
  protected Vfs vfs() {
    return new WindowsVfs();
  }
}
