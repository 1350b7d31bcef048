package org.example.trace;

import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.Mount;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;
import org.osgi.service.component.annotations.Component;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** {@code vfs=trace}: logs each I/O call to the VFS below, with its outcome. */
@Component(service = Vfs.class, property = "plinth.name=trace")
public final class TraceVfs implements Vfs {
  private static final Logger LOG = LoggerFactory.getLogger(TraceVfs.class);

  @Override
  public String name() {
    return "trace";
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    return new TracedVolume(mount.base());
  }

  private interface Query<T> {
    T get() throws StorageException;
  }

  private interface Action {
    void run() throws StorageException;
  }

  private static <T> T ask(String path, String call, Query<T> query) throws StorageException {
    try {
      T result = query.get();
      LOG.info("{}: {} -> {}", path, call, result instanceof VfsFile ? "ok" : result);
      return result;
    } catch (StorageException e) {
      LOG.info("{}: {} -> {}", path, call, e.code());
      throw e;
    }
  }

  private static void act(String path, String call, Action action) throws StorageException {
    var _ =
        ask(
            path,
            call,
            () -> {
              action.run();
              return "ok";
            });
  }

  private static final class TracedVolume extends ForwardingVolume {
    TracedVolume(Volume base) {
      super(base);
    }

    @Override
    public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
        throws StorageException {
      return new TracedFile(
          path, ask(path, "open " + mode, () -> super.open(path, kind, mode, like)));
    }

    @Override
    public boolean exists(String path) throws StorageException {
      return ask(path, "exists", () -> super.exists(path));
    }

    @Override
    public void delete(String path) throws StorageException {
      act(path, "delete", () -> super.delete(path));
    }

    @Override
    public void syncDirectory(String path) throws StorageException {
      act(path, "sync directory", () -> super.syncDirectory(path));
    }
  }

  private static final class TracedFile extends ForwardingFile {
    private final String path;

    TracedFile(String path, VfsFile base) {
      super(base);
      this.path = path;
    }

    @Override
    public int read(long at, MemorySegment into) throws StorageException {
      return ask(path, "read " + into.byteSize() + " at " + at, () -> super.read(at, into));
    }

    @Override
    public int fetch(long at, MemorySegment into) throws StorageException {
      return ask(path, "fetch " + into.byteSize() + " at " + at, () -> super.fetch(at, into));
    }

    @Override
    public void write(long at, MemorySegment from) throws StorageException {
      act(path, "write " + from.byteSize() + " at " + at, () -> super.write(at, from));
    }

    @Override
    public long size() throws StorageException {
      return ask(path, "size", super::size);
    }

    @Override
    public void truncate(long size) throws StorageException {
      act(path, "truncate to " + size, () -> super.truncate(size));
    }

    @Override
    public void sync() throws StorageException {
      act(path, "sync", super::sync);
    }

    @Override
    public void close() throws StorageException {
      act(path, "close", super::close);
    }
  }
}
