package io.plinth.cli.inspect;

import io.plinth.api.LockLevel;
import io.plinth.cli.inspect.LockTable.Range;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BinaryOperator;

/**
 * A lock that someone holds on a database, by the name that SQLite gives it.
 *
 * @param writing whether its holder may be writing a rollback journal
 * @param pid the holder, or -1 if the system does not tell
 */
record HeldLock(Path file, String name, boolean writing, long pid) {
  private static final long PENDING_BYTE = 1L << 30;
  private static final int FIRST_INDEX_BYTE = 120;
  private static final List<String> INDEX_LOCKS =
      List.of(
          "WAL write",
          "WAL checkpoint",
          "WAL recovery",
          "WAL read mark 0",
          "WAL read mark 1",
          "WAL read mark 2",
          "WAL read mark 3",
          "WAL read mark 4",
          "WAL index open");

  static List<HeldLock> on(Path database) throws IOException {
    List<HeldLock> locks = new ArrayList<>();
    if (LockTable.isAvailable() && Files.exists(database)) {
      Map<Long, LockLevel> levels = new TreeMap<>();
      for (Range range : LockTable.of(database)) {
        levels.merge(range.pid(), level(range), BinaryOperator.maxBy(Comparator.naturalOrder()));
      }
      levels.values().removeIf(LockLevel.NONE::equals);
      levels.forEach(
          (pid, level) ->
              locks.add(new HeldLock(database, level.name(), level != LockLevel.SHARED, pid)));
    }
    Path index = Path.of(database + "-shm");
    if (LockTable.isAvailable() && Files.exists(index)) {
      List<Range> ranges = LockTable.of(index);
      for (int i = 0; i < INDEX_LOCKS.size(); i++) {
        for (Range range : ranges) {
          if (range.covers(FIRST_INDEX_BYTE + i)) {
            locks.add(new HeldLock(index, INDEX_LOCKS.get(i), false, range.pid()));
          }
        }
      }
    }
    Path dotfile = Path.of(database + ".lock");
    if (Files.exists(dotfile)) {
      locks.add(new HeldLock(dotfile, "dotfile", true, -1));
    }
    return locks;
  }

  private static LockLevel level(Range range) {
    if (range.covers(PENDING_BYTE + 2)) {
      return range.exclusive() ? LockLevel.EXCLUSIVE : LockLevel.SHARED;
    } else if (range.exclusive() && range.covers(PENDING_BYTE)) {
      return LockLevel.PENDING;
    }
    return range.exclusive() && range.covers(PENDING_BYTE + 1)
        ? LockLevel.RESERVED
        : LockLevel.NONE;
  }
}
