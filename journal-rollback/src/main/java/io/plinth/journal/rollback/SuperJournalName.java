package io.plinth.journal.rollback;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/** The record that ends a journal whose transaction spans several databases. */
final class SuperJournalName {
  private static final int TRAILER = 16;
  private static final int MAX_NAME = 4096;
  private static final int MAX_LIST = 1 << 20;
  private static final Pattern GENERATED = Pattern.compile(".*-mj[0-9A-F]{8,9}", Pattern.DOTALL);

  /** SQLite sums the name as C chars, which are unsigned on these systems alone. */
  private static final boolean UNSIGNED_CHARS =
      System.getProperty("os.name").equals("Linux")
          && System.getProperty("os.arch").matches("aarch64|arm|ppc.*|riscv.*|s390.*");

  private SuperJournalName() {}

  static MemorySegment encode(String name, int pageSize) {
    byte[] bytes = name.getBytes(UTF_8);
    return MemorySegment.ofArray(
        ByteBuffer.allocate(4 + bytes.length + TRAILER)
            .putInt((int) Layout.lockPage(pageSize))
            .put(bytes)
            .putInt(bytes.length)
            .putInt(sum(bytes, UNSIGNED_CHARS))
            .putLong(Layout.MAGIC)
            .array());
  }

  /** Returns the super-journal that a journal names. */
  static Optional<String> in(VfsFile journal) throws StorageException {
    long room = journal.size() - TRAILER;
    if (room <= 0) {
      return Optional.empty();
    }
    MemorySegment trailer = MemorySegment.ofArray(new byte[TRAILER]);
    journal.read(room, trailer);
    long length = Layout.unsigned(trailer, 0);
    if (trailer.get(Layout.LONG, 8) != Layout.MAGIC
        || length == 0
        || length > Math.min(room, MAX_NAME)) {
      return Optional.empty();
    }
    byte[] bytes = new byte[(int) length];
    journal.read(room - length, MemorySegment.ofArray(bytes));
    int stored = trailer.get(Layout.INT, 4);
    String name = new String(bytes, UTF_8);
    boolean intact = stored == sum(bytes, false) || stored == sum(bytes, true);
    return intact && name.indexOf(0) < 0 ? Optional.of(name) : Optional.empty();
  }

  private static int sum(byte[] bytes, boolean unsigned) {
    int sum = 0;
    for (byte b : bytes) {
      sum += unsigned ? Byte.toUnsignedInt(b) : b;
    }
    return sum;
  }

  /**
   * Tells whether a super-journal still holds its transaction open. SQLite on any system takes an
   * empty file for a missing one, and every process must reach the same verdict.
   */
  static boolean isLive(Volume volume, String name) throws StorageException {
    boolean exists = volume.exists(name);
    if (!exists || !GENERATED.matcher(name).matches()) {
      return exists;
    }
    try (VfsFile file = volume.open(name, FileKind.SUPER_JOURNAL, OpenMode.READ, null)) {
      return file.size() > 0;
    } catch (StorageException e) {
      if (e.code() != ResultCode.CANTOPEN) {
        throw e;
      }
      return volume.exists(name); // It may be another user's, and its name is all that counts.
    }
  }

  /**
   * Deletes a super-journal once no journal needs it. The name came out of a file that anyone may
   * have written, so it must look like a super-journal and list the journal that named it.
   */
  static void deleteIfUnused(Volume volume, String name, String journal) throws StorageException {
    if (!GENERATED.matcher(name).matches() || !volume.exists(name)) {
      return;
    }
    List<String> members;
    try (VfsFile file = volume.open(name, FileKind.SUPER_JOURNAL, OpenMode.READ, null)) {
      long size = file.size();
      if (size > MAX_LIST) {
        return;
      }
      byte[] list = new byte[(int) size];
      file.read(0, MemorySegment.ofArray(list));
      members = List.of(new String(list, UTF_8).split("\0", 0));
    } catch (StorageException e) {
      if (volume.exists(name)) {
        throw e;
      }
      return; // Another member was recovered at the same time, and deleted it.
    }
    if (!members.contains(journal)) {
      return;
    }
    for (String member : members) {
      if (!member.endsWith("-journal") || names(volume, member, name)) {
        return;
      }
    }
    volume.delete(name);
  }

  /** Tells whether a journal may name a super-journal. */
  private static boolean names(Volume volume, String journal, String name) throws StorageException {
    if (!volume.exists(journal)) {
      return false;
    }
    try (VfsFile file = volume.open(journal, FileKind.JOURNAL, OpenMode.READ, null)) {
      // One that makes no sense here may have been written through a VFS that changes its bytes.
      return in(file).equals(Optional.of(name))
          || (HotJournal.looksValid(file) && !HotJournal.hasMagic(file));
    } catch (StorageException e) {
      if (volume.exists(journal)) {
        throw e;
      }
      return false;
    }
  }
}
