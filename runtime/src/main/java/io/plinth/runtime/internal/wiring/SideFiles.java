package io.plinth.runtime.internal.wiring;

import io.plinth.api.FileKind;
import io.plinth.api.Journal;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What the runtime does with a database's log and journal files without their modules. */
public final class SideFiles {
  private static final Logger LOG = LoggerFactory.getLogger(SideFiles.class);
  private static final String WAL = "-wal";

  private SideFiles() {}

  public static boolean hasLog(Stack stack) throws StorageException {
    return hasLog(stack.volume, stack.path);
  }

  private static boolean hasLog(Volume volume, String path) throws StorageException {
    if (!volume.exists(path + WAL)) {
      return false;
    }
    try (VfsFile log = volume.open(path + WAL, FileKind.LOG, OpenMode.READ, null)) {
      return log.size() > 0;
    }
  }

  /**
   * Syncs the log, if there is one. It uses a handle of its own, so that a write error is still
   * reported to the writers' handle.
   */
  public static void syncLog(Stack stack) throws StorageException {
    sync(stack, stack.path + WAL, FileKind.LOG);
  }

  /** Syncs the rollback journal, if there is one. The caller holds SHARED. */
  public static void syncJournal(Stack stack) throws StorageException {
    sync(stack, stack.path + "-journal", FileKind.JOURNAL);
  }

  private static void sync(Stack stack, String path, FileKind kind) throws StorageException {
    if (stack.volume.exists(path)) {
      // Syncing may need a writable handle. Even a read-only connection opens one, because its
      // follower must not get ahead of the disk.
      try (VfsFile file = stack.volume.open(path, kind, OpenMode.WRITE, null)) {
        file.sync();
      }
    }
  }

  /** The format that a database seems to have, judged without a lock. */
  public static Journal.Format formatOf(Volume volume, String path) throws StorageException {
    if (!volume.exists(path)) {
      return Journal.Format.ROLLBACK;
    }
    try (VfsFile file = volume.open(path, FileKind.DATABASE, OpenMode.READ, null)) {
      Header header = new Header();
      boolean wal = file.read(0, header.memory) > 1 && (header.saysWal() || hasLog(volume, path));
      return wal ? Journal.Format.WAL : Journal.Format.ROLLBACK;
    }
  }

  /**
   * Moves a log that lies beside an empty database out of the way. It is from a database that was
   * deleted or emptied, and would be taken for the new one's. It may be all that is left of the old
   * one, so it is kept.
   */
  public static void setOrphanAside(Stack stack) throws StorageException {
    if (!hasLog(stack)) {
      return;
    }
    Volume volume = stack.volume;
    String from = stack.path + WAL;
    String to = from + ".orphan-" + System.currentTimeMillis();
    try (VfsFile log = volume.open(from, FileKind.LOG, OpenMode.READ, null);
        VfsFile copy = volume.open(to, FileKind.LOG, OpenMode.CREATE_NEW, stack.path);
        Arena arena = Arena.ofConfined()) {
      MemorySegment buffer = arena.allocate(1 << 20);
      long position = 0;
      for (int count; (count = log.read(position, buffer)) > 0; position += count) {
        copy.write(position, buffer.asSlice(0, count));
      }
      copy.sync();
    }
    volume.syncDirectory(to); // The copy must be safe before the original goes.
    volume.delete(stack.path + "-shm");
    volume.delete(from);
    volume.syncDirectory(from); // And the original gone before the database has content.
    LOG.warn(
        "{} is empty, so the log beside it is another database's; moved to {}", stack.path, to);
  }
}
