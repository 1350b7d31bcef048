package io.plinth.vfs.windows;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.Mounts;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.ServiceLoader;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

class JdkFilesTest extends Fixture {
  private Volume volume;

  @BeforeEach
  void mount() throws StorageException {
    volume =
        Mounts.mount(
            ServiceLoader.load(Vfs.class).stream()
                .map(ServiceLoader.Provider::get)
                .filter(vfs -> vfs.name().equals("windows"))
                .findFirst()
                .orElseThrow());
  }

  static List<Path> descriptorsIn(Path folder) throws IOException {
    List<Path> found = new ArrayList<>();
    try (DirectoryStream<Path> all = Files.newDirectoryStream(Path.of("/proc/self/fd"))) {
      for (Path descriptor : all) {
        try {
          found.add(Files.readSymbolicLink(descriptor));
        } catch (NoSuchFileException closedMeanwhile) {
          // Some other thread's file.
        }
      }
    }
    return found.stream().filter(path -> path.startsWith(folder)).toList();
  }

  @Test
  void aDirectoryOrAMissingFolderIsNamedAsTheCause() {
    String lost = folder.resolve("none/a.db").toString();
    assertFails(
        ResultCode.CANTOPEN, "folder does not exist", () -> open(volume, lost, OpenMode.CREATE));
    for (OpenMode mode : OpenMode.values()) {
      assertFails(
          ResultCode.CANTOPEN, "is a directory", () -> open(volume, folder.toString(), mode));
    }
    assertFails(ResultCode.IOERR_DELETE, "is a directory", () -> volume.delete(folder.toString()));
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void closeAndFailedOpensLeaveNothingBehind() throws Exception {
    VfsFile index = open(volume, shm, OpenMode.CREATE);
    index.truncate(REGION);
    index.sharedMemory().orElseThrow().map(0, REGION);
    assertThat(descriptorsIn(folder)).isNotEmpty();
    assertThat(Files.readString(Path.of("/proc/self/maps"))).contains(shm);
    for (int i = 0; i < 500; i++) {
      assertFails(ResultCode.CANTOPEN, "exists", () -> open(volume, shm, OpenMode.CREATE_NEW));
      assertFails(ResultCode.CANTOPEN, "no such file", () -> open(volume, db, OpenMode.WRITE));
    }
    index.close();
    assertThat(descriptorsIn(folder)).isEmpty();
    assertThat(Files.readString(Path.of("/proc/self/maps"))).doesNotContain(shm);
    assertThat(System.getProperties()).doesNotContainValue(shm);
  }

  @Test
  void mappingPastTheEndFailsAndDoesNotGrowTheFile() throws Exception {
    VfsFile index = open(volume, shm, OpenMode.CREATE);
    SharedMemory memory = index.sharedMemory().orElseThrow();
    assertFails(ResultCode.IOERR_SHMMAP, "shorter", () -> memory.map(0, REGION));
    assertThat(index.size()).isZero();
  }

  @Test
  void aLockOfOtherJavaCodeIsAConflict() throws Exception {
    RangeLocks locks = locks(open(volume, db, OpenMode.CREATE));
    try (FileChannel channel = FileChannel.open(Path.of(db), StandardOpenOption.WRITE);
        FileLock _ = channel.lock(7, 1, false)) {
      assertThat(locks.tryLock(7, 1, Hold.SHARED)).isFalse();
    }
  }

  @Test
  @EnabledOnOs({OS.LINUX, OS.MAC})
  void aNewFileTakesItsModelsPermissionsDespiteTheUmask() throws Exception {
    var permissions = PosixFilePermissions.fromString("rw-rw--w-");
    Files.setPosixFilePermissions(Files.createFile(Path.of(db)), permissions);
    volume.open(shm, FileKind.INDEX, OpenMode.CREATE, db).close();
    assertThat(Files.getPosixFilePermissions(Path.of(shm))).isEqualTo(permissions);
  }

  @Test
  @EnabledOnOs({OS.LINUX, OS.MAC})
  void aRenamedFileHasMovedWhateverTakesItsName() throws Exception {
    VfsFile file = open(volume, db, OpenMode.CREATE);
    Files.move(Path.of(db), folder.resolve("b.db"));
    assertThat(file.moved()).isTrue();
    Files.createDirectory(Path.of(db));
    assertThat(file.moved()).isTrue();
  }

  @Test
  @EnabledOnOs({OS.LINUX, OS.MAC})
  void aSideFileThatIsALinkIsNotFollowed() throws Exception {
    Path victim = Files.createFile(folder.resolve("notes.txt"));
    Files.createSymbolicLink(Path.of(shm), victim);
    assertFails(
        ResultCode.CANTOPEN, "not a regular file", () -> open(volume, shm, OpenMode.CREATE));
  }
}
