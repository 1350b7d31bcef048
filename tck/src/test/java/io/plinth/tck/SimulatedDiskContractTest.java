package io.plinth.tck;

import io.plinth.api.Vfs;

class SimulatedDiskContractTest extends VfsContract {
  /** Wrapping the default base tests the wrapper and the disk at once. */
  @Override
  protected Vfs vfs() {
    return new FaultyVfs();
  }
}
