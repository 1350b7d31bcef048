package io.plinth.vfs.memory;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One database's view of the files in memory. */
final class MemoryVolume implements Volume {
  private static final Set<String> NO = Set.of("0", "false", "no", "off");

  private final long limit;
  private volatile Namespace names;
  private volatile @Nullable Opened database;

  private record Opened(String path, Content content) {}

  MemoryVolume(Namespace names, long limit) {
    this.names = names;
    this.limit = limit;
  }

  /** There is no working directory: every name starts at the root. */
  @Override
  public String resolve(String path) throws StorageException {
    Deque<String> parts = new ArrayDeque<>();
    for (String part : path.split("/", -1)) {
      if (part.equals("..")) {
        parts.pollLast();
      } else if (!part.isEmpty() && !part.equals(".")) {
        parts.add(part);
      }
    }
    if (parts.isEmpty()) {
      throw StorageException.cannotOpen(path, "a database in vfs=memory needs a name");
    }
    return "/" + String.join("/", parts);
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    Namespace current = names;
    Content content = current.open(path, mode);
    if (kind == FileKind.DATABASE) {
      database = new Opened(path, content);
    }
    // A log's index is small beside its log, and must not be what runs out first.
    long room = kind == FileKind.INDEX ? Long.MAX_VALUE : limit;
    return new MemoryFile(current, path, content, mode != OpenMode.READ, room);
  }

  @Override
  public boolean exists(String path) {
    return names.exists(path);
  }

  @Override
  public void delete(String path) {
    names.delete(path);
  }

  @Override
  public void syncDirectory(String path) {}

  @Override
  public boolean createDirectory(String path) {
    return names.createDirectory(path);
  }

  @Override
  public void deleteDirectory(String path) {
    names.deleteDirectory(path);
  }

  @Override
  public synchronized Optional<String> control(String name, @Nullable String value)
      throws StorageException {
    Opened opened = database;
    if (opened == null || !name.equals("memory_drop")) {
      return Optional.empty();
    }
    if (value != null && NO.contains(value.toLowerCase(Locale.ROOT))) {
      throw new StorageException(
          ResultCode.ERROR,
          "cannot set memory_drop=%s on %s: it is a command, and no setting. Nothing was dropped"
              .formatted(value, opened.path));
    }
    // A new database may take the name. This volume must not mistake that one's journal for its
    // own, so it moves to a namespace of its own.
    names = names.drop(opened.path, opened.content);
    return Optional.of(opened.path);
  }
}
