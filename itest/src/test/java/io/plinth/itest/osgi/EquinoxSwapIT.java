package io.plinth.itest.osgi;

import io.plinth.itest.swap.Host;
import io.plinth.itest.swap.SwapRules;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;

/** Hot swap of bundles in a bare Equinox. */
@Tag("slow")
class EquinoxSwapIT extends SwapRules {
  @TempDir static Path storage;

  @Override
  protected Host host(Map<String, String> properties) throws Exception {
    return Launcher.EQUINOX.full(storage, properties);
  }
}
