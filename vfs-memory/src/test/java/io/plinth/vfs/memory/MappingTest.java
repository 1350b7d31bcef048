package io.plinth.vfs.memory;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import org.junit.jupiter.api.Test;

class MappingTest {
  private static final int SIZE = 64 << 10;

  private final MemoryVolume volume = new MemoryVolume(new Namespace(), SIZE);

  private VfsFile open() throws StorageException {
    return volume.open("/a.db-shm", FileKind.INDEX, OpenMode.CREATE, null);
  }

  private static MemorySegment map(VfsFile file) throws StorageException {
    return file.sharedMemory().orElseThrow().map(0, SIZE);
  }

  @Test
  void theLastHandleFreesTheMemoryAndKeepsTheContent() throws Exception {
    VfsFile first = open();
    VfsFile second = open();
    first.truncate(SIZE);
    MemorySegment mapped = map(second);
    first.close();
    first.close();
    mapped.set(JAVA_BYTE, SIZE - 1, (byte) 7);

    second.close();
    assertThat(mapped.scope().isAlive()).isFalse();
    try (VfsFile later = open()) {
      assertThat(map(later).get(JAVA_BYTE, SIZE - 1)).isEqualTo((byte) 7);
    }
  }
}
