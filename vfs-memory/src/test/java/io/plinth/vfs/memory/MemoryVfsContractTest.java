package io.plinth.vfs.memory;

import io.plinth.api.Vfs;
import io.plinth.tck.VfsContract;
import java.util.Map;

class MemoryVfsContractTest extends VfsContract {
  @Override
  protected Vfs vfs() {
    return new MemoryVfs();
  }

  /** One test writes a few bytes past 4 GiB. */
  @Override
  protected Map<String, String> parameters() {
    return Map.of("memory_limit", Long.toString(1L << 33));
  }
}
