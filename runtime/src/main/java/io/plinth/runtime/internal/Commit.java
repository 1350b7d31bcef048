package io.plinth.runtime.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.Pager;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Commits the write transactions of several connections. Those with rollback journals commit
 * atomically, through a super-journal; as in SQLite, the others commit one by one.
 */
final class Commit {
  private final List<Connection> members = new ArrayList<>();
  private final List<Connection> atomic = new ArrayList<>();
  private final StringBuilder journals = new StringBuilder();
  private boolean begun;

  private Commit() {}

  /** If this fails, every transaction has been abandoned. The caller holds all the mutexes. */
  static void all(List<Connection> connections) throws StorageException {
    Commit commit = new Commit();
    try {
      commit.run(connections);
    } catch (Throwable e) {
      StorageException failure = StorageException.from(e, connections.getFirst().database.path);

      failure = commit.begun ? failure.withUnknownOutcome() : failure;
      for (Connection connection : connections) {
        connection.abandon(failure);
      }
      throw failure;
    }
  }

  private void run(List<Connection> connections) throws StorageException {
    for (Connection connection : connections) {
      Pager pager = connection.writer().pager();
      if (!connection.changes.any()) {
        connection.rollback();
        continue;
      }
      members.add(connection);
      if (connections.size() > 1 && pager.journalPath().isPresent()) {
        atomic.add(connection);
        journals.append(pager.journalPath().get()).append('\0');
      }
    }
    if (atomic.size() > 1) {
      members.removeAll(atomic);
      commitWithSuperJournal();
      return;
    }
    prepareMembers();
    commitEach(members);
  }

  private void prepareMembers() throws StorageException {
    for (Connection member : members) {
      member.changes.prepare(null);
    }
  }

  private void commitEach(List<Connection> prepared) throws StorageException {
    for (Connection member : prepared) {
      try {
        member.commit();
      } catch (RuntimeException | Error e) {
        begun = true; // Only a StorageException comes with a promise about the outcome.
        throw e;
      }
      begun = true;
    }
  }

  /** Each flush keeps the order when volumes defer their work, each at its own pace. */
  private void commitWithSuperJournal() throws StorageException {
    Stack home = atomic.getFirst().wire().stack;
    Volume volume = home.volume;
    boolean syncing = atomic.stream().anyMatch(c -> c.settings.synchronous() != Synchronous.OFF);
    int random = ThreadLocalRandom.current().nextInt();
    String name = "%s-mj%06X9%02X".formatted(home.path, random >>> 8, random & 0xff);
    VfsFile file = volume.open(name, FileKind.SUPER_JOURNAL, OpenMode.CREATE_NEW, home.path);
    try (file) {
      file.write(0, MemorySegment.ofArray(journals.toString().getBytes(UTF_8)));
      if (syncing) {
        // A journal that names a super-journal which a power cut took would look committed.
        file.sync();
        volume.syncDirectory(name);
      }
    } catch (StorageException e) {
      throw discard(volume, name, e);
    }
    volume.flush();
    // From here a failure leaves the file to the journals: the last to be rolled back deletes it.
    for (Connection member : atomic) {
      member.changes.prepare(name);
      member.wire().stack.volume.flush();
    }
    prepareMembers();
    commitEach(members);
    begun = true;
    volume.delete(name);
    if (syncing) {
      volume.syncDirectory(name); // If it came back, journals not yet retired would roll back.
    }
    volume.flush();
    commitEach(atomic);
  }

  private static StorageException discard(Volume volume, String name, StorageException failure) {
    try {
      volume.delete(name);
    } catch (StorageException second) {
      failure.addSuppressed(second);
    }
    return failure;
  }
}
