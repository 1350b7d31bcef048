package io.plinth.tck;

import static org.junit.jupiter.api.Assertions.assertEquals;

import io.plinth.api.Vfs;
import org.junit.jupiter.api.AfterEach;

class SimulatedDiskContractTest extends VfsContract {
  private int asked;

  @AfterEach
  void theContractAsksForOneVfsInEachTest() {
    assertEquals(1, asked);
  }

  /** Wrapping the default base tests the wrapper and the disk at once. */
  @Override
  protected Vfs vfs() {
    asked++;
    return new FaultyVfs();
  }
}
