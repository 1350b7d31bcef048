package io.plinth.vfs.unix;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.io.FileInputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DescriptorsTest {
  /** An open that meets the lease which guards a close has the kernel signal this process. */
  @Test
  void anOpenThatRacesOurCloseSucceedsAndEndsNoProcess(@TempDir Path folder) throws Exception {
    String path = Files.createFile(folder.resolve("a.db")).toString();
    Volume volume = new UnixVolume(true);
    AtomicBoolean done = new AtomicBoolean();
    try (ExecutorService thread = Executors.newSingleThreadExecutor()) {
      Future<Integer> opens =
          thread.submit(
              () -> {
                int count = 0;
                for (; !done.get(); count++) {
                  new FileInputStream(path).close();
                  LockSupport.parkNanos(1);
                }
                return count;
              });
      try {
        for (int i = 0; i < 10_000; i++) {
          try (VfsFile file = volume.open(path, FileKind.DATABASE, OpenMode.WRITE, null)) {
            assertThat(file.locks().orElseThrow().tryLock(0, 1, Hold.EXCLUSIVE)).isTrue();
          }
        }
      } finally {
        done.set(true);
      }
      assertThat(opens.get()).isPositive();
    }
  }
}
