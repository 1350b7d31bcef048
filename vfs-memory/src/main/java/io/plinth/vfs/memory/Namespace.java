package io.plinth.vfs.memory;

import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Which files and lock directories exist. A file needs no folder. */
final class Namespace {
  private final Map<String, Content> files = new ConcurrentHashMap<>();
  private final Set<String> directories = new HashSet<>();

  synchronized Content open(String path, OpenMode mode) throws StorageException {
    Content content = files.get(path);
    if (directories.contains(path) || (content != null && mode == OpenMode.CREATE_NEW)) {
      throw StorageException.cannotOpen(path, "it exists already, in memory");
    }
    if (content == null) {
      if (mode == OpenMode.READ || mode == OpenMode.WRITE) {
        throw StorageException.cannotOpen(path, "there is no such file in memory");
      }
      content = new Content(path);
      files.put(path, content);
    }
    return content;
  }

  boolean holds(String path, Content content) {
    return content.equals(files.get(path));
  }

  synchronized boolean exists(String path) {
    return files.containsKey(path) || directories.contains(path);
  }

  synchronized void delete(String path) {
    files.remove(path);
  }

  /**
   * Removes a database and its side files. Returns a new namespace that holds just the side files,
   * for the volume that still has the database open. Does nothing if it has been dropped already.
   */
  synchronized Namespace drop(String path, Content database) {
    if (!holds(path, database)) {
      return this;
    }
    Namespace rest = new Namespace();
    files.remove(path);
    for (String suffix : Set.of("-journal", "-wal", "-shm")) {
      Content side = files.remove(path + suffix);
      if (side != null) {
        rest.files.put(path + suffix, side);
      }
    }
    directories.remove(path + ".lock");
    return rest;
  }

  synchronized boolean createDirectory(String path) {
    return !files.containsKey(path) && directories.add(path);
  }

  synchronized void deleteDirectory(String path) {
    directories.remove(path);
  }
}
