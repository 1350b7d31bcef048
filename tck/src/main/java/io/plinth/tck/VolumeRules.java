package io.plinth.tck;

import static io.plinth.tck.Checks.assertFails;
import static io.plinth.tck.Checks.pattern;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;

/** The part of {@link VfsContract} about names. */
abstract class VolumeRules extends FileRules {
  @Test
  protected void namesAreInLowerCase() {
    Checks.assertNamed(sharedVfs());
  }

  @Test
  protected void aPathHasOneSpellingWhetherOrNotTheFileExists() throws Exception {
    String path = path("a.db");
    assertEquals(path, volume().resolve(path));
    assertEquals(path, path("./a.db"));
    assertNotEquals(path, path("b.db"));
    assertFalse(volume().exists(path), "resolving created the file");
    put("a.db", pattern(1, 10));
    assertEquals(path, path("a.db"));
  }

  @Test
  protected void aNameMayHoldSpacesAndPunctuation() throws Exception {
    String name = "my data #1 %20 & 'more'.db";
    put(name, pattern(1, 10));
    assertHolds(pattern(1, 10), open(mount(), name, OpenMode.READ));
  }

  @Test
  protected void aMissingFileCannotBeOpenedAndTheErrorNamesIt() throws Exception {
    for (OpenMode mode : List.of(OpenMode.READ, OpenMode.WRITE)) {
      String message =
          assertFails(ResultCode.CANTOPEN, () -> open(volume(), "a.db", mode)).getMessage();
      assertTrue(message.contains(path("a.db")), "no path in: " + message);
      assertFalse(volume().exists(path("a.db")), mode + " created the file");
    }
  }

  @Test
  protected void noModeTruncates() throws Exception {
    put("a.db", pattern(1, 100));
    assertFails(ResultCode.CANTOPEN, () -> open(volume(), "a.db", OpenMode.CREATE_NEW));
    for (OpenMode mode : List.of(OpenMode.READ, OpenMode.WRITE, OpenMode.CREATE)) {
      try (VfsFile file = open(volume(), "a.db", mode)) {
        assertHolds(pattern(1, 100), file);
      }
    }
  }

  @Test
  protected void aFileOpenedForReadingCannotBeChanged() throws Exception {
    put("a.db", pattern(1, 100));
    for (boolean truncate : new boolean[] {false, true}) {
      assertThrows(
          StorageException.class,
          () -> {
            // A VFS that defers work may report the failure as late as its close.
            try (Volume own = Mounts.mount(parameters(), sharedVfs(), sharedBase());
                VfsFile file = own.open(path("a.db"), FileKind.DATABASE, OpenMode.READ, null)) {
              if (truncate) {
                file.truncate(1);
              } else {
                write(file, 0, pattern(2, 10));
              }
              own.flush();
            }
          });
    }
    assertHolds(pattern(1, 100), open(volume(), "a.db", OpenMode.READ));
  }

  @Test
  protected void everyKindOfFileCanBeCreatedLikeTheDatabase() throws Exception {
    put("a.db", pattern(1, 10));
    for (FileKind kind : FileKind.values()) {
      String path = path("a.db") + "-" + kind;
      try (VfsFile file = volume().open(path, kind, OpenMode.CREATE_NEW, path("a.db"))) {
        assertTrue(volume().exists(path));
        write(file, 0, pattern(2, 10));
        assertHolds(pattern(2, 10), file);
      }
    }
  }

  @Test
  protected void exactlyOneRacerCreatesAFileOrADirectory() throws Exception {
    List<Volume> volumes = List.of(mount(), mount(), mount(), mount());
    for (int round = 0; round < (Checks.SOAK ? 1000 : 15); round++) {
      String name = "race" + round;
      List<Boolean> files = Checks.race(4, racer -> createsNew(volumes.get(racer), name));
      assertEquals(1, Collections.frequency(files, true), "winners of CREATE_NEW");
      String lock = path(name) + ".lock";
      List<Boolean> directories = Checks.race(4, racer -> volumes.get(racer).createDirectory(lock));
      assertEquals(1, Collections.frequency(directories, true), "winners of createDirectory");
    }
  }

  private boolean createsNew(Volume on, String name) throws StorageException {
    try {
      open(on, name, OpenMode.CREATE_NEW).close();
      return true;
    } catch (StorageException e) {
      assertEquals(ResultCode.CANTOPEN, e.code(), e.getMessage());
      return false;
    }
  }

  @Test
  protected void aDeletedFileIsGoneAndItsSuccessorIsEmpty() throws Exception {
    String path = path("a.db-journal");
    volume().delete(path);
    try (VfsFile file = create("a.db-journal")) {
      write(file, 0, pattern(1, 100));
    }
    assertTrue(volume().exists(path));
    volume().delete(path);
    assertFalse(volume().exists(path));
    volume().syncDirectory(path);
    assertFails(ResultCode.CANTOPEN, () -> open(volume(), "a.db-journal", OpenMode.READ));
    assertHolds(new byte[0], open(volume(), "a.db-journal", OpenMode.CREATE_NEW));
  }

  @Test
  protected void aLockDirectoryIsSeenAtOnceByOtherVolumes() throws Exception {
    Volume other = mount();
    String lock = path("a.db.lock");
    volume().deleteDirectory(lock);
    assertTrue(volume().createDirectory(lock));
    assertTrue(other.exists(lock));
    assertFalse(other.createDirectory(lock));
    volume().deleteDirectory(lock);
    assertTrue(other.createDirectory(lock));
    put("a.db", pattern(1, 1));
    assertFalse(other.createDirectory(path("a.db")), "a file has the name");
  }

  @Test
  protected void aFileHasMovedOnceItIsDeletedOrReplaced() throws Exception {
    put("a.db", pattern(1, 10));
    VfsFile file = create("a.db");
    write(file, 10, pattern(1, 10));
    volume().flush();
    assertFalse(file.moved());
    try (Volume other = Mounts.mount(parameters(), sharedVfs(), sharedBase())) {
      other.delete(path("a.db"));
      other.flush();
    } catch (StorageException refusal) {
      // Windows' rule: an open file stays.
      assertEquals(ResultCode.IOERR_DELETE, refusal.code(), refusal.getMessage());
      assertFalse(file.moved(), "the deletion was refused");
      return;
    }
    assertTrue(file.moved(), "the file was deleted");
    Volume other = mount();
    VfsFile successor = open(other, "a.db", OpenMode.CREATE_NEW);
    other.flush();
    assertTrue(file.moved(), "the file was replaced");
    assertFalse(successor.moved());
  }

  @Test
  protected void anUnknownPragmaIsLeftToOthers() throws Exception {
    assertEquals(Optional.empty(), volume().control("user_version", null));
    assertEquals(Optional.empty(), volume().control("plinth_tck_unknown", "1"));
  }
}
