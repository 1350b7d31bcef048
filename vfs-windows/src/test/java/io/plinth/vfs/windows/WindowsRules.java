package io.plinth.vfs.windows;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import java.io.Closeable;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntConsumer;

/**
 * Real files under Windows' rules, reached through the code that runs on Windows. Locks belong to a
 * handle, are mandatory and never convert. An open file cannot be deleted, nor a mapped one cut.
 */
final class WindowsRules implements FileLayer {
  private record Lock(Handle owner, long start, long end, boolean shared) {}

  private final JdkFiles real = new JdkFiles(true);
  private final List<Handle> handles = new ArrayList<>();
  private final List<Lock> locks = new ArrayList<>();
  private final Map<String, List<MemorySegment>> views = new HashMap<>();
  private final Map<String, Integer> scanned = new HashMap<>();
  private final Map<String, Integer> pending = new HashMap<>();
  private final Map<String, IOException> faults = new HashMap<>();
  private int pendingCalls;
  private Backoff.Action beforeDelete = () -> {};
  private final Map<Long, Backoff.Action> afterUnlock = new HashMap<>();

  /** Every call that Windows would have refused, scanners and pending deletes apart. */
  final List<String> broken = new CopyOnWriteArrayList<>();

  /** The offsets of all exclusive locks ever taken. */
  final List<Long> exclusiveLocks = new CopyOnWriteArrayList<>();

  /** The offsets of all shared locks ever taken. */
  final List<Long> sharedLocks = new CopyOnWriteArrayList<>();

  /** The back-off's sleeps, which take no time here. */
  final List<Integer> sleeps = new CopyOnWriteArrayList<>();

  /** Returns the VFS of one more process on this machine. */
  WindowsVfs process() {
    return process(sleeps::add);
  }

  WindowsVfs process(IntConsumer sleep) {
    Properties claims = new Properties();
    return new WindowsVfs(this, new OpenFiles(this, () -> claims), sleep);
  }

  /** A scanner keeps a file to itself for this many attempts to open or delete it. */
  synchronized void scan(String path, int calls) {
    scanned.put(path, calls);
  }

  /** From now on, a deleted name denies this many calls before it is gone. */
  synchronized void keepDeletesPending(int calls) {
    pendingCalls = calls;
  }

  /** Runs something just before the next file is deleted. */
  synchronized void beforeDelete(Backoff.Action action) {
    beforeDelete = action;
  }

  /** Runs something just after the next lock at an offset is released. */
  synchronized void afterUnlock(long offset, Backoff.Action action) {
    afterUnlock.put(offset, action);
  }

  /** Fails the next open, write, shrink, sync, syncDirectory, lock or unlock. */
  synchronized void fail(String call, IOException failure) {
    faults.put(call, failure);
  }

  synchronized List<String> openFiles() {
    return handles.stream().map(handle -> handle.path).toList();
  }

  synchronized boolean isMapped(String path) {
    return views.getOrDefault(path, List.of()).stream().anyMatch(view -> view.scope().isAlive());
  }

  private synchronized void maybeFail(String call) throws IOException {
    IOException fault = faults.remove(call);
    if (fault != null) {
      throw fault;
    }
  }

  private static boolean countDown(Map<String, Integer> calls, String path) {
    return calls.merge(path, -1, Integer::sum) >= 0;
  }

  private void look(String path) throws IOException {
    if (countDown(pending, path)) {
      throw new AccessDeniedException(path);
    }
  }

  private void touch(String path) throws IOException {
    look(path);
    if (countDown(scanned, path)) {
      throw sharingViolation(path);
    }
  }

  private static IOException sharingViolation(String path) {
    return new FileSystemException(
        path,
        null,
        "The process cannot access the file because it is being used by another process");
  }

  private IOException broke(String rule, IOException failure) {
    broken.add(rule);
    return failure;
  }

  @Override
  public String resolve(String path) throws IOException {
    return real.resolve(path);
  }

  @Override
  public synchronized String identity(String path) throws IOException {
    look(path);
    return real.identity(path);
  }

  @Override
  public boolean areAliases(String identity, String other) throws IOException {
    return Files.exists(Path.of(other)) && Files.isSameFile(Path.of(identity), Path.of(other));
  }

  @Override
  public synchronized Descriptor open(String path, FileKind kind, OpenMode mode, String like)
      throws IOException {
    touch(path);
    maybeFail("open");
    Handle handle = new Handle(path, real.open(path, kind, mode, like));
    handles.add(handle);
    return handle;
  }

  @Override
  public synchronized boolean exists(String path) throws IOException {
    look(path);
    return real.exists(path);
  }

  @Override
  public synchronized void delete(String path) throws IOException {
    touch(path);
    if (openFiles().contains(path) || isMapped(path)) {
      throw broke("deleted while open or mapped: " + path, sharingViolation(path));
    }
    if (real.exists(path)) {
      beforeDelete.make();
      beforeDelete = () -> {};
      real.delete(path);
      pending.put(path, pendingCalls);
    }
  }

  @Override
  public void syncDirectory(String path) throws IOException {
    maybeFail("syncDirectory");
    real.syncDirectory(path);
  }

  @Override
  public boolean createDirectory(String path) throws IOException {
    return real.createDirectory(path);
  }

  @Override
  public void deleteDirectory(String path) throws IOException {
    real.deleteDirectory(path);
  }

  @Override
  public boolean sideFilesWouldLockOwnerOut(String database) throws IOException {
    return real.sideFilesWouldLockOwnerOut(database);
  }

  @Override
  public boolean isTransient(IOException failure) {
    return real.isTransient(failure);
  }

  @Override
  public boolean hasProcessLocks(String identity) throws IOException {
    return real.hasProcessLocks(identity);
  }

  private final class Handle implements Descriptor {
    private final String path;
    private final Descriptor file;

    Handle(String path, Descriptor file) {
      this.path = path;
      this.file = file;
    }

    private List<Lock> locksOn(long start, long length) {
      return locks.stream()
          .filter(l -> l.owner.path.equals(path) && l.start < start + length && start < l.end)
          .toList();
    }

    /** A shared lock stops even its own holder's writes. */
    private void access(long position, MemorySegment buffer, boolean write) throws IOException {
      synchronized (WindowsRules.this) {
        for (Lock lock : locksOn(position, buffer.byteSize())) {
          if (lock.shared ? write : !lock.owner.equals(this)) {
            throw broke(
                (write ? "wrote" : "read") + " locked byte " + lock.start + " of " + path,
                new IOException("another process has locked a portion of the file"));
          }
        }
      }
    }

    @Override
    public int read(long position, MemorySegment into) throws IOException {
      access(position, into, false);
      return file.read(position, into);
    }

    @Override
    public void write(long position, MemorySegment from) throws IOException {
      maybeFail("write");
      access(position, from, true);
      file.write(position, from);
    }

    @Override
    public long size() throws IOException {
      return file.size();
    }

    @Override
    public void shrink(long size) throws IOException {
      maybeFail("shrink");
      if (size < size() && isMapped(path)) {
        throw broke(
            "truncated while mapped: " + path, new IOException("a user-mapped section is open"));
      }
      file.shrink(size);
    }

    @Override
    public void sync() throws IOException {
      maybeFail("sync");
      file.sync();
    }

    @Override
    public Closeable tryLock(long offset, long length, boolean shared) throws IOException {
      synchronized (WindowsRules.this) {
        maybeFail("lock");
        for (Lock other : locksOn(offset, length)) {
          if (other.owner.equals(this)) {
            broken.add("locked byte " + offset + " twice: " + path);
            return null;
          }
          if (!shared || !other.shared) {
            return null;
          }
        }
        Lock lock = new Lock(this, offset, offset + length, shared);
        locks.add(lock);
        (shared ? sharedLocks : exclusiveLocks).add(offset);
        return () -> {
          synchronized (WindowsRules.this) {
            maybeFail("unlock");
            locks.remove(lock);
            Backoff.Action next = afterUnlock.remove(offset);
            if (next != null) {
              next.make();
            }
          }
        };
      }
    }

    @Override
    public MemorySegment map(long offset, int length, boolean writable, Arena arena)
        throws IOException {
      MemorySegment view = file.map(offset, length, writable, arena);
      synchronized (WindowsRules.this) {
        views.computeIfAbsent(path, _ -> new ArrayList<>()).add(view);
      }
      return view;
    }

    @Override
    public void close() throws IOException {
      synchronized (WindowsRules.this) {
        // Windows takes its time over the locks of a closed handle.
        if (locks.removeIf(lock -> lock.owner.equals(this))) {
          broken.add("closed with locks held: " + path);
        }
        handles.remove(this);
      }
      file.close();
    }
  }
}
