package io.plinth.jdbc.engine;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** A sparse file supplies addresses that lie far apart. */
@EnabledOnOs(OS.LINUX)
class NativeTest {
  private static final long GIB = 1 << 30;

  @TempDir Path folder;

  private MemorySegment sparse(long size, Arena arena) throws IOException {
    try (FileChannel file = FileChannel.open(folder.resolve("sparse"), CREATE_NEW, READ, WRITE)) {
      return file.map(MapMode.READ_WRITE, 0, size, arena);
    }
  }

  @Test
  void numbersAndTextMayCrossAGigabyteBoundary() throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment memory = sparse(3 * GIB, arena);
      long boundary = 2 * GIB - memory.address() % GIB;
      for (long at = boundary - 8; at <= boundary; at++) {
        Native.setLong(memory.address() + at, 0x0102030405060708L + at);
        assertThat(memory.get(JAVA_LONG_UNALIGNED, at)).isEqualTo(0x0102030405060708L + at);
        assertThat(Native.getLong(memory.address() + at)).isEqualTo(0x0102030405060708L + at);

        memory.setString(at, "grüße.db");
        assertThat(Native.string(memory.address() + at)).isEqualTo("grüße.db");
      }
    }
  }

  @Test
  void eachAddressIsItsOwnInMoreGigabytesThanThereAreWindows() throws IOException {
    int gigabytes = 300;
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment memory = sparse(gigabytes * GIB, arena);
      for (int i = 0; i < gigabytes; i++) {
        Native.setInt(memory.address() + i * GIB, i + 1);
      }
      for (int i = 0; i < gigabytes; i++) {
        assertThat(memory.get(JAVA_INT, i * GIB)).isEqualTo(i + 1);
        assertThat(Native.getInt(memory.address() + i * GIB)).isEqualTo(i + 1);
      }
    }
  }
}
