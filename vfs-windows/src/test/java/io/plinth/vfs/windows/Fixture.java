package io.plinth.vfs.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;

/** A folder with a database's names in it, and the closing of what a test opened. */
abstract class Fixture {
  static final int REGION = 32 << 10;

  private final List<VfsFile> opened = new ArrayList<>();
  Path folder;
  String db;
  String shm;

  @BeforeEach
  final void name(@TempDir Path temporary) throws IOException {
    folder = temporary.toRealPath();
    db = folder.resolve("a.db").toString();
    shm = db + "-shm";
  }

  @AfterEach
  final void closeFiles() throws StorageException {
    for (VfsFile file : opened) {
      file.close();
    }
  }

  final VfsFile open(Volume volume, String path, OpenMode mode) throws StorageException {
    FileKind kind =
        path.endsWith("-shm")
            ? FileKind.INDEX
            : path.endsWith("-journal") ? FileKind.JOURNAL : FileKind.DATABASE;
    VfsFile file = volume.open(path, kind, mode, null);
    opened.add(file);
    return file;
  }

  static RangeLocks locks(VfsFile file) {
    return file.locks().orElseThrow();
  }

  static MemorySegment bytes(int count) {
    return MemorySegment.ofArray(new byte[count]);
  }

  static void assertFails(ResultCode code, String words, Executable call) {
    StorageException failure = assertThrows(StorageException.class, call);
    assertThat(failure).hasMessageContaining(words);
    assertThat(failure.code()).as(failure.getMessage()).isEqualTo(code);
  }
}
