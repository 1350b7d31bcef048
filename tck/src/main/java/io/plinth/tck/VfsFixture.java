package io.plinth.tck;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeEach;

/** Mounts the VFS under test. A second volume stands for a second process. */
abstract class VfsFixture extends Fixture {
  /** A name for each kind of file whose content must last. */
  static final List<String> LASTING =
      List.of("a.db", "a.db-journal", "a.db-wal", "a.db-mj0000009FF");

  private @Nullable Vfs vfs;
  private @Nullable Volume volume;

  /** Returns the VFS to test, once for each test. */
  protected abstract Vfs vfs();

  @BeforeEach
  final void forgetVolume() {
    vfs = null;
    volume = null;
  }

  /** The one VFS of this test. */
  final synchronized Vfs sharedVfs() {
    if (vfs == null) {
      vfs = vfs();
    }
    return vfs;
  }

  final synchronized Volume mount() throws StorageException {
    return resources.add(Mounts.mount(parameters(), sharedVfs(), sharedBase()));
  }

  final synchronized Volume volume() throws StorageException {
    if (volume == null) {
      volume = mount();
    }
    return volume;
  }

  final String path(String name) throws StorageException {
    return volume().resolve(directory() + "/" + name);
  }

  final VfsFile open(Volume on, String name, OpenMode mode) throws StorageException {
    FileKind kind =
        switch (name.substring(name.indexOf('-') + 1)) {
          case "shm" -> FileKind.INDEX;
          case "journal" -> FileKind.JOURNAL;
          case "wal" -> FileKind.LOG;
          case "mj0000009FF" -> FileKind.SUPER_JOURNAL;
          default -> FileKind.DATABASE;
        };
    return resources.add(on.open(path(name), kind, mode, null));
  }

  final VfsFile create(String name) throws StorageException {
    return open(volume(), name, OpenMode.CREATE);
  }

  /** Leaves a closed file that every volume can see. */
  final void put(String name, byte[] content) throws StorageException {
    try (VfsFile file = create(name)) {
      write(file, 0, content);
    }
    volume().flush();
  }

  static void write(VfsFile file, long position, byte[] bytes) throws StorageException {
    file.write(position, MemorySegment.ofArray(bytes));
  }

  static void assertHolds(byte[] expected, VfsFile file) throws StorageException {
    assertEquals(expected.length, file.size(), "the file's size");
    assertReads(expected, file, 0);
  }

  static void assertReads(byte[] expected, VfsFile file, long position) throws StorageException {
    byte[] actual = Checks.dirty(expected.length);
    assertEquals(
        expected.length, file.read(position, MemorySegment.ofArray(actual)), "the count read");
    assertArrayEquals(expected, actual, "read at " + position);
    actual = Checks.dirty(expected.length);
    file.fetch(position, MemorySegment.ofArray(actual));
    assertArrayEquals(expected, actual, "fetch at " + position);
  }
}
