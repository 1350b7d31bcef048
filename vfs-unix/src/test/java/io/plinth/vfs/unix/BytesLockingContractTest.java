package io.plinth.vfs.unix;

import io.plinth.api.LockService;
import io.plinth.api.Vfs;
import io.plinth.tck.LockContract;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

@DisabledOnOs(OS.WINDOWS)
class BytesLockingContractTest extends LockContract {
  @Override
  protected LockService lockService() {
    return new BytesLocking();
  }

  @Override
  protected Vfs base() {
    return new UnixVfs();
  }
}
