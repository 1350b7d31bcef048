package io.plinth.cli;

import io.plinth.runtime.ModuleInfo;
import java.util.List;

/** Prints modules, one to a line. */
final class ModuleList {
  private ModuleList() {}

  static void print(List<ModuleInfo> modules, Output out) {
    for (ModuleInfo module : modules) {
      out.println(
          "%-8s %-10s rank %-3s %s"
              .formatted(module.kind(), module.name(), module.rank(), module.provider()));
    }
  }
}
