package io.plinth.vfs.windows;

import io.plinth.api.Mount;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import io.plinth.tck.VfsContract;

class WindowsRulesContractTest extends VfsContract {
  private final WindowsRules rules = new WindowsRules();

  /** Each mount is a process of its own, so that locks meet in the file layer. */
  @Override
  protected Vfs vfs() {
    return new Vfs() {
      @Override
      public String name() {
        return "windows";
      }

      @Override
      public Volume mount(Mount mount) {
        return rules.process().mount(mount);
      }
    };
  }
}
