package io.plinth.asyncio.internal;

import io.plinth.api.Vfs;
import io.plinth.tck.VfsContract;

class AsyncVfsContractTest extends VfsContract {
  @Override
  protected Vfs vfs() {
    return new AsyncVfs();
  }
}
