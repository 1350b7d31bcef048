package io.plinth.jdbc.file;

import io.plinth.api.StorageException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.security.MessageDigest;
import org.jspecify.annotations.Nullable;

/** What a connection's {@code key_file} held as it connected. A copy reads the file afresh. */
final class KeyFile {
  private static final int MOST_COMPARED = 1 << 17;

  private final String name;
  private final byte @Nullable [] original;

  KeyFile(String name) {
    this.name = name;
    this.original = read();
  }

  /** Returns null if it is no file that can be read. The codec then reports why. */
  private byte @Nullable [] read() {
    try {
      Path file = Path.of(name);
      if (!Files.isRegularFile(file)) {
        return null;
      }
      try (InputStream in = Files.newInputStream(file)) {
        return in.readNBytes(MOST_COMPARED);
      }
    } catch (IOException | InvalidPathException e) {
      return null;
    }
  }

  /** Keeps a backup from getting a key that was only staged, and may be thrown away. */
  void requireUnchanged(String copy) throws StorageException {
    byte[] now = read();
    if (original != null && now != null && !MessageDigest.isEqual(original, now)) {
      throw StorageException.cannotOpen(
          copy,
          "the key_file "
              + name
              + " has changed since this connection was opened, so the copy would not get the"
              + " database's key. Put the key back, or give the copy one in its URI");
    }
  }
}
