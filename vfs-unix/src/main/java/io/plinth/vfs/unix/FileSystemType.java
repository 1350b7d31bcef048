package io.plinth.vfs.unix;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import io.plinth.vfs.unix.Libc.Fn;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** The kinds of file system that need different treatment. */
enum FileSystemType {
  /** Known to be on this machine, with one page cache for all who use a file. */
  LOCAL,
  /** Linux's overlayfs, which is local too, but moves a file when it is first written. */
  OVERLAY,
  /** SMB, AFP or WebDAV on macOS. */
  APPLE_SHARE,
  /** Any other, which may be a share. */
  UNKNOWN;

  // The size of macOS's struct statfs, which is the largest, and where it names the type.
  private static final int STATFS = 2168;
  private static final int MAC_TYPE_NAME = 72;

  static FileSystemType of(int fd) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment statfs = arena.allocate(STATFS, 8);
      if (Libc.call(Fn.FSTATFS, fd, statfs.address(), 0) < 0) {
        return UNKNOWN;
      }
      return Libc.PLATFORM.mac()
          ? ofMac(statfs.getString(MAC_TYPE_NAME))
          : ofLinux(statfs.get(JAVA_INT, 0));
    }
  }

  private static FileSystemType ofLinux(int magic) {
    return switch (magic) {
      // ext2 to ext4, XFS, Btrfs, F2FS, ZFS and tmpfs.
      case 0xEF53, 0x58465342, 0x9123683E, 0xF2F52010, 0x2FC12FC1, 0x01021994 -> LOCAL;
      case 0x794C7630 -> OVERLAY;
      default -> UNKNOWN;
    };
  }

  private static FileSystemType ofMac(String name) {
    return switch (name) {
      case "apfs", "hfs" -> LOCAL;
      case "smbfs", "afpfs", "webdav" -> APPLE_SHARE;
      default -> UNKNOWN;
    };
  }

  boolean mayBeShare() {
    return this == APPLE_SHARE || this == UNKNOWN;
  }
}
