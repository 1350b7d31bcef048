package io.plinth.tck;

import io.plinth.api.LockService;

class ByteRangeLockContractTest extends LockContract {
  @Override
  protected LockService lockService() {
    return new FlawedLocking(FlawedLocking.Flaw.NONE);
  }
}
