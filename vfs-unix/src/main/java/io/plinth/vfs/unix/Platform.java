package io.plinth.vfs.unix;

import java.util.Optional;

/** The systems whose calling conventions and constants are known. All are 64-bit little-endian. */
enum Platform {
  LINUX_X86_64,
  LINUX_AARCH64,
  MACOS_X86_64,
  MACOS_AARCH64;

  /** Returns the platform with these {@code os.name} and {@code os.arch} values. */
  static Optional<Platform> of(String system, String processor) {
    boolean intel = processor.equals("amd64") || processor.equals("x86_64");
    if (!intel && !processor.equals("aarch64")) {
      return Optional.empty();
    }
    return switch (system) {
      case "Linux" -> Optional.of(intel ? LINUX_X86_64 : LINUX_AARCH64);
      case "Mac OS X" -> Optional.of(intel ? MACOS_X86_64 : MACOS_AARCH64);
      default -> Optional.empty();
    };
  }

  static Optional<Platform> current() {
    return of(System.getProperty("os.name"), System.getProperty("os.arch"));
  }

  boolean mac() {
    return this == MACOS_X86_64 || this == MACOS_AARCH64;
  }

  int pick(int linux, int mac) {
    return mac() ? mac : linux;
  }
}
