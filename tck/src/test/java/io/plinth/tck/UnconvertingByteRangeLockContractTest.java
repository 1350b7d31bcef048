package io.plinth.tck;

import io.plinth.api.Vfs;

class UnconvertingByteRangeLockContractTest extends ByteRangeLockContractTest {
  @Override
  protected Vfs base() {
    return new SimulatedDisk().convertsLocks(false);
  }
}
