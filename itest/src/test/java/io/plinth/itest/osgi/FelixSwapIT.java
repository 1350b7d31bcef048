package io.plinth.itest.osgi;

import io.plinth.itest.swap.Host;
import io.plinth.itest.swap.SwapRules;
import java.util.Map;

/** Hot swap of bundles in Felix, under Pax Exam. */
class FelixSwapIT extends SwapRules {
  @Override
  protected Host host(Map<String, String> properties) throws Exception {
    return Launcher.paxExam(properties);
  }
}
