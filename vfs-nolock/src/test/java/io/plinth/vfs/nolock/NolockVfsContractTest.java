package io.plinth.vfs.nolock;

import io.plinth.api.Vfs;
import io.plinth.tck.VfsContract;

class NolockVfsContractTest extends VfsContract {
  @Override
  protected Vfs vfs() {
    return new NolockVfs();
  }
}
