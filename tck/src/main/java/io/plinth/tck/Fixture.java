package io.plinth.tck;

import static java.util.Objects.requireNonNull;

import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** What every test of a VFS or a lock starts from: an empty directory, and cleaning up. */
@Timeout(value = 2, unit = TimeUnit.MINUTES, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class Fixture {
  final Resources resources = new Resources();
  private @Nullable Path temporary;
  private @Nullable Vfs base;

  /**
   * Returns the VFS below the module, once for each test. The default is a new {@link
   * SimulatedDisk}. A VFS that wraps no other never uses it.
   */
  protected Vfs base() {
    return new SimulatedDisk();
  }

  /** Returns the directory, empty at the start of each test, that holds the test's files. */
  protected String directory() {
    return requireNonNull(temporary).toString();
  }

  /** Returns the URI parameters of each mount. The default is none. */
  protected Map<String, String> parameters() {
    return Map.of();
  }

  @BeforeEach
  final void startAfresh(@TempDir Path folder) {
    temporary = folder;
    base = null;
  }

  @AfterEach
  final void closeEverything() throws StorageException {
    resources.close();
    if (base instanceof SimulatedDisk disk) {
      disk.assertNothingOpen();
    }
  }

  final synchronized Vfs sharedBase() {
    if (base == null) {
      base = base();
    }
    return base;
  }
}
