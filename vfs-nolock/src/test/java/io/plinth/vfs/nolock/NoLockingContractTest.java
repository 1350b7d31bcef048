package io.plinth.vfs.nolock;

import io.plinth.api.LockService;
import io.plinth.tck.LockContract;

class NoLockingContractTest extends LockContract {
  @Override
  protected LockService lockService() {
    return new NoLocking();
  }
}
