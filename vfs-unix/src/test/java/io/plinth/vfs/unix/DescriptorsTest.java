package io.plinth.vfs.unix;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
class DescriptorsTest {
  private final Volume volume = new UnixVolume(true, Fcntl.DESCRIPTION);

  @Test
  void descriptorsAreParkedAndReusedUntilOtherCodeHasClosedTheFile(@TempDir Path folder)
      throws Exception {
    Path path = Files.createFile(folder.toRealPath().resolve("a.db"));
    // It holds no lock yet, but could take one at any moment.
    try (var _ = new FileInputStream(path.toFile())) {
      for (int i = 0; i < 100; i++) {
        useAndClose(path, i % 2 == 0 ? OpenMode.READ : OpenMode.WRITE);
      }
      assertThat(descriptorsOf(path)).as("theirs, and one for each mode").isEqualTo(3);
    }
    awaitDescriptors(path, 0);
  }

  @Test
  void aDescriptorThatIsAloneIsClosedAtOnce(@TempDir Path folder) throws Exception {
    Path path = Files.createFile(folder.toRealPath().resolve("a.db"));
    for (OpenMode mode : List.of(OpenMode.READ, OpenMode.WRITE)) {
      useAndClose(path, mode);
      assertThat(descriptorsOf(path)).isZero();
    }
  }

  @Test
  void ourOwnOtherDescriptorsKeepNoneParked(@TempDir Path folder) throws Exception {
    Path path = Files.createFile(folder.toRealPath().resolve("a.db"));
    try (VfsFile held = volume.open(path.toString(), FileKind.DATABASE, OpenMode.WRITE, null)) {
      assertThat(held.locks().orElseThrow().tryLock(0, 1, Hold.SHARED)).isTrue();
      useAndClose(path, OpenMode.READ);
      awaitDescriptors(path, 1);
    }
  }

  /** On overlayfs the old descriptor would map the image's copy, which no writer updates. */
  @Test
  void aReadOnlyIndexIsOpenedAfreshOnceAWriterHasCome(@TempDir Path folder) throws Exception {
    Path path = Files.createFile(folder.toRealPath().resolve("a.db-shm"));
    try (var _ = new FileInputStream(path.toFile());
        VfsFile writer = volume.open(path.toString(), FileKind.INDEX, OpenMode.WRITE, null)) {
      volume.open(path.toString(), FileKind.INDEX, OpenMode.READ, null).close();
      volume.open(path.toString(), FileKind.INDEX, OpenMode.READ, null).close();
      assertThat(descriptorsOf(path)).isEqualTo(3);
      assertThat(writer.locks().orElseThrow().tryLock(128, 1, Hold.SHARED)).isTrue();
      volume.open(path.toString(), FileKind.INDEX, OpenMode.READ, null).close();
      assertThat(descriptorsOf(path)).isEqualTo(4);
    }
  }

  private static void awaitDescriptors(Path file, int count) throws Exception {
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(2);
    while (descriptorsOf(file) > count && System.nanoTime() - deadline < 0) {
      Thread.sleep(5);
    }
    assertThat(descriptorsOf(file)).isEqualTo(count);
  }

  private void useAndClose(Path path, OpenMode mode) throws Exception {
    try (VfsFile file = volume.open(path.toString(), FileKind.DATABASE, mode, null)) {
      assertThat(file.locks().orElseThrow().tryLock(0, 1, Hold.SHARED)).isTrue();
    }
  }

  private static long descriptorsOf(Path file) throws IOException {
    int count = 0;
    try (var links = Files.newDirectoryStream(Path.of("/proc/self/fd"))) {
      for (Path link : links) {
        try {
          count += Files.readSymbolicLink(link).equals(file) ? 1 : 0;
        } catch (NoSuchFileException closedMeanwhile) {
          // Then it is not open.
        }
      }
    }
    return count;
  }

  /** An open that meets the lease which guards a close has the kernel signal this process. */
  @Test
  void anOpenThatRacesOurCloseSucceedsAndEndsNoProcess(@TempDir Path folder) throws Exception {
    String path = Files.createFile(folder.resolve("a.db")).toString();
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
