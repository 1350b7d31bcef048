package io.plinth.vfs.unix;

import static io.plinth.vfs.unix.Mappings.WINDOW;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.Mounts;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@EnabledOnOs(OS.LINUX)
class UnixFileTest {
  private static final int PAGE = 4096;

  /** In each of three windows, and across the end of the first. */
  private static final long[] PLACES = {0, WINDOW - 100, WINDOW + 2 * PAGE, 3 * WINDOW - PAGE};

  @TempDir Path folder;

  private String path() throws IOException {
    return folder.toRealPath().resolve("a").toString();
  }

  private static byte[] content(long seed, int length) {
    byte[] bytes = new byte[length];
    new Random(seed).nextBytes(bytes);
    return bytes;
  }

  private VfsFile sparseFile(Volume volume) throws Exception {
    VfsFile file = volume.open(path(), FileKind.DATABASE, OpenMode.CREATE, null);
    for (long place : PLACES) {
      file.write(place, MemorySegment.ofArray(content(place, PAGE)));
    }
    return file;
  }

  private static void readOften(VfsFile file) throws StorageException {
    for (int i = 0; i < 300; i++) {
      for (long place : PLACES) {
        MemorySegment page = MemorySegment.ofArray(new byte[PAGE]);
        assertThat(file.fetch(place, page)).isEqualTo(PAGE);
        assertThat(page.toArray(JAVA_BYTE)).isEqualTo(content(place, PAGE));
      }
    }
  }

  /** The kernel joins neighbouring mappings, so this goes by their length. */
  private long mappedWindows() throws IOException {
    long bytes = 0;
    for (String line : Files.readAllLines(Path.of("/proc/self/maps"))) {
      if (line.endsWith(path())) {
        String[] range = line.split("[- ]", 3);
        bytes += Long.parseLong(range[1], 16) - Long.parseLong(range[0], 16);
      }
    }
    return bytes / WINDOW;
  }

  @ParameterizedTest
  @CsvSource({
    "on,,1",
    "on,0,0",
    "on,-1,1",
    "on,4095,0",
    "on,4096,1",
    "on,536870912,2",
    "on,9223372036854775807,3",
    "off,536870912,0"
  })
  void onlyWhatIsReadWithinTheLimitIsMapped(String mmap, String size, int windows)
      throws Exception {
    Map<String, String> parameters =
        size == null ? Map.of("mmap", mmap) : Map.of("mmap", mmap, "mmap_size", size);
    try (Volume volume = Mounts.mount(parameters, new UnixVfs());
        VfsFile file = sparseFile(volume)) {
      readOften(file);
      assertThat(mappedWindows()).isEqualTo(windows);
    }
    assertThat(mappedWindows()).isZero();
  }

  @Test
  void aNewLimitAppliesToAnOpenFile() throws Exception {
    try (Volume volume = Mounts.mount(new UnixVfs());
        VfsFile file = sparseFile(volume)) {
      readOften(file);
      assertThat(volume.control("mmap_size", "1073741824")).contains("1073741824");
      readOften(file);
      assertThat(mappedWindows()).isEqualTo(3);
    }
  }

  @Test
  void aLaterWindowSurvivesATruncation() throws Exception {
    try (Volume volume = Mounts.mount(Map.of("mmap_size", "1073741824"), new UnixVfs());
        VfsFile file = sparseFile(volume)) {
      readOften(file);
      file.truncate(WINDOW);
      MemorySegment page = MemorySegment.ofArray(content(1, PAGE));
      assertThat(file.fetch(WINDOW + 2 * PAGE, page)).isZero();
      assertThat(page.toArray(JAVA_BYTE)).containsOnly(0);
    }
  }

  @Test
  void aLimitThatIsNoNumberIsRefused() {
    assertThatThrownBy(() -> Mounts.mount(Map.of("mmap_size", "1G"), new UnixVfs()))
        .hasMessage("mmap_size=1G is not a number of bytes");
  }

  @Test
  void aLongWriteToALogArrivesWhole() throws Exception {
    byte[] frames = content(7, 100_001);
    try (Volume volume = Mounts.mount(new UnixVfs());
        VfsFile log = volume.open(path(), FileKind.LOG, OpenMode.CREATE, null)) {
      log.write(32, MemorySegment.ofArray(frames));
    }
    assertThat(Files.readAllBytes(Path.of(path()))).hasSize(32 + frames.length).endsWith(frames);
  }
}
