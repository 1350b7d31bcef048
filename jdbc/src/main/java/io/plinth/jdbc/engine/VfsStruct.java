package io.plinth.jdbc.engine;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.ThreadLocalRandom;

/** The field offsets of the public {@code sqlite3_vfs} and {@code sqlite3_io_methods}. */
final class VfsStruct {
  static final int FILE_SIZE = 4;
  static final int MAX_PATH = 8;
  static final int NEXT = 16;
  static final int NAME = 24;
  static final int OPEN = 40;
  static final int DELETE = 48;
  static final int ACCESS = 56;
  static final int FULL_PATH = 64;
  static final int DL_OPEN = 72;
  static final int DL_SYM = 88;
  static final int DL_CLOSE = 96;
  static final int SLEEP = 112;
  private static final int VERSION_2_SIZE = 144;

  static final int IO_CLOSE = 8;
  static final int IO_READ = 16;
  static final int IO_WRITE = 24;
  static final int IO_TRUNCATE = 32;
  static final int IO_SYNC = 40;
  static final int IO_SIZE = 48;
  static final int IO_LOCK = 56;
  static final int IO_UNLOCK = 64;
  static final int IO_CHECK_RESERVED = 72;
  static final int IO_SECTOR_SIZE = 88;
  static final int IO_CHARACTERISTICS = 96;
  static final int IO_VERSION_1_SIZE = 104;

  private VfsStruct() {}

  /** Returns an unregistered copy of a VFS, under a name that no other has. */
  static long copy(long original, Arena arena) {
    MemorySegment copy = arena.allocate(VERSION_2_SIZE, 8);
    copy.copyFrom(Native.bytes(original, VERSION_2_SIZE));
    copy.set(JAVA_INT, 0, 2);
    copy.set(JAVA_LONG, NEXT, 0);
    String name = "plinth-" + Long.toHexString(ThreadLocalRandom.current().nextLong());
    copy.set(JAVA_LONG, NAME, arena.allocateFrom(name).address());
    return copy.address();
  }

  static String name(long vfs) {
    return Native.string(Native.getLong(vfs + NAME));
  }
}
