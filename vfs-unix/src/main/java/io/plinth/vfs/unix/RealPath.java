package io.plinth.vfs.unix;

import static io.plinth.api.StorageException.cannotOpen;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.regex.Pattern;

/** Finds the one absolute spelling of a path whose last parts need not exist. */
final class RealPath {
  static final int PATH_MAX = 4096;
  private static final int MAX_LINKS = 40;
  private static final int MAX_DEPTH = 256;
  private static final Pattern WINDOWS = Pattern.compile("/?[A-Za-z]:[\\\\/]|\\\\\\\\");

  private RealPath() {}

  static String of(String path) throws StorageException {
    byte[] bytes = path.getBytes(UTF_8);
    if (path.indexOf(0) >= 0 || !new String(bytes, UTF_8).equals(path)) {
      throw cannotOpen(path, "its name holds a NUL or half of a surrogate pair");
    }
    if (bytes.length >= PATH_MAX || path.split("/", -1).length > MAX_DEPTH) {
      throw cannotOpen(
          path.substring(0, 60) + "...",
          "its path is too long: the limits are %d bytes and %d folders"
              .formatted(PATH_MAX - 1, MAX_DEPTH - 1));
    }
    String located = path.startsWith("/") ? path : WorkingDirectory.locate(path);
    if (WINDOWS.matcher(path).lookingAt() && Stat.of(located).isEmpty()) {
      throw cannotOpen(
          path,
          "that is a Windows path, and this system is not Windows. Use a path with no drive"
              + " letter, or start it with ./ if the file really has that name");
    }
    try (Arena arena = Arena.ofConfined()) {
      return resolve(located, arena.allocate(PATH_MAX + 1), MAX_LINKS);
    }
  }

  private static String resolve(String path, MemorySegment buffer, int links)
      throws StorageException {
    long result = Libc.call(Fn.REALPATH, path, buffer.address(), 0);
    if (result > 0) {
      ByteBuffer name = buffer.asByteBuffer();
      int length = 0;
      while (name.get(length) != 0) {
        length++;
      }
      return decode(path, buffer, length);
    }
    if (result == -Libc.ENOTDIR && path.endsWith("/")) {
      return resolve(path.substring(0, path.length() - 1), buffer, links); // As in SQLite.
    }
    if (result != -Libc.ENOENT || path.equals(".") || links == 0) {
      throw cannotOpen(path.startsWith("/") ? path : absolute(path), Libc.reason(result));
    }
    int slash = path.lastIndexOf('/');
    String folder = resolve(slash < 0 ? "." : path.substring(0, Math.max(1, slash)), buffer, links);
    String prefix = folder.endsWith("/") ? folder : folder + "/";
    String name = path.substring(slash + 1);
    if (name.isEmpty() || name.equals(".")) {
      return prefix;
    }
    if (name.equals("..")) {
      // As in SQLite, this cancels a folder that does not exist.
      return folder.substring(0, Math.max(1, folder.lastIndexOf('/', prefix.length() - 2)));
    }
    long length = Libc.call(Fn.READLINK, prefix + name, buffer.address(), PATH_MAX);
    if (length < 0) {
      return prefix + name;
    }
    String target = decode(path, buffer, length);
    return resolve(target.startsWith("/") ? target : prefix + target, buffer, links - 1);
  }

  private static String absolute(String path) {
    return System.getProperty("user.dir") + "/" + path;
  }

  private static String decode(String path, MemorySegment buffer, long length)
      throws StorageException {
    try {
      byte[] bytes = new byte[(int) length];
      buffer.asByteBuffer().get(0, bytes);
      return UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
    } catch (CharacterCodingException e) {
      throw cannotOpen(path, "a folder or link on the way has a name that is not UTF-8");
    }
  }
}
