package io.plinth.runtime.internal.transaction;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.runtime.internal.wiring.Stack;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;

/** The list of a commit's rollback journals, beside the first. Deleting it commits them all. */
final class SuperJournal {
  final String name;

  /** The candidates whose VFS shows this file. To any other it would always look deleted. */
  final List<Transaction> members = new ArrayList<>();

  private final Volume volume;
  private final boolean syncing;

  private SuperJournal(Stack home, boolean syncing) {
    int random = ThreadLocalRandom.current().nextInt();
    this.name = "%s-mj%06X9%02X".formatted(home.path, random >>> 8, random & 0xff);
    this.volume = home.volume;
    this.syncing = syncing;
  }

  static SuperJournal create(List<Transaction> candidates) throws StorageException {
    StringBuilder journals = new StringBuilder();
    boolean syncing = false;
    for (Transaction member : candidates) {
      journals.append(member.writer().pager().journalPath().orElseThrow()).append('\0');
      syncing |= member.settings.synchronous() != Synchronous.OFF;
    }
    Stack home = candidates.getFirst().writer().stack;
    SuperJournal created = new SuperJournal(home, syncing);
    created.write(journals.toString().getBytes(UTF_8), home.path, candidates);
    if (created.members.size() == 1 || created.members.size() == candidates.size()) {
      return created;
    }
    created.delete(); // After a rollback, a stranger's journal in the list would keep it for good.
    return create(created.members);
  }

  private void write(byte[] content, String like, List<Transaction> candidates)
      throws StorageException {
    VfsFile file = volume.open(name, FileKind.SUPER_JOURNAL, OpenMode.CREATE_NEW, like);
    try {
      try (file) {
        file.write(0, MemorySegment.ofArray(content));
        if (syncing) {
          // A journal that names a super-journal which a power cut took would look committed.
          file.sync();
          volume.syncDirectory(name);
        }
      }
      volume.flush(); // It must exist before any journal names it.
      for (Transaction member : candidates) {
        if (members.isEmpty() || shows(member.writer().stack.volume, content)) {
          members.add(member);
        }
      }
    } catch (StorageException e) {
      try {
        volume.delete(name);
      } catch (StorageException second) {
        e.addSuppressed(second);
      }
      throw e;
    }
  }

  private boolean shows(Volume other, byte[] content) throws StorageException {
    if (!other.exists(name)) {
      return false;
    }
    try (VfsFile file = other.open(name, FileKind.SUPER_JOURNAL, OpenMode.READ, null)) {
      byte[] seen = new byte[content.length];
      file.read(0, MemorySegment.ofArray(seen));
      return Arrays.equals(seen, content);
    }
  }

  /** The commit point of the journals that name it. */
  void delete() throws StorageException {
    volume.delete(name);
    if (syncing) {
      volume.syncDirectory(name); // If it came back, journals would roll back.
    }
    volume.flush(); // It must be gone before any member ends its journal.
  }
}
