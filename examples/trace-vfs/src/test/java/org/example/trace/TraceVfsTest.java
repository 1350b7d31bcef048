package org.example.trace;

import io.plinth.api.Vfs;
import io.plinth.tck.VfsContract;

class TraceVfsTest extends VfsContract {
  @Override
  protected Vfs vfs() {
    return new TraceVfs();
  }
}
