package io.plinth.vfs.windows;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.FileChannel.MapMode;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.FileSystemException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A file opened as an {@link AsynchronousFileChannel}, the one kind of channel that an interrupt
 * does not close. It cannot map, so a {@link FileChannel} is kept beside it for that alone.
 */
final class JdkDescriptor implements Descriptor {
  /** Bounds the direct buffer that the JDK keeps per thread for copying heap memory. */
  private static final int COPY_BYTES = 256 << 10;

  private final Path path;
  private final AsynchronousFileChannel channel;
  private final boolean writable;
  private final boolean overlapped;
  private final List<Closeable> parts = new ArrayList<>();
  private final LockGate gate = new LockGate();
  private @Nullable FileChannel mapper;

  /**
   * Takes over an open channel.
   *
   * @param overlapped whether transfers finish on another thread, which cannot reach confined
   *     memory
   */
  JdkDescriptor(Path path, AsynchronousFileChannel channel, boolean writable, boolean overlapped) {
    this.path = path;
    this.channel = channel;
    this.writable = writable;
    this.overlapped = overlapped;
    parts.add(channel);
  }

  /**
   * Keeps Windows from deleting or renaming the file, as stock SQLite's handles do. Channels share
   * the right to delete, but a {@code RandomAccessFile} does not.
   */
  synchronized void pin() throws IOException {
    parts.add(new RandomAccessFile(path.toFile(), "r"));
  }

  /** Opens the channel for mapping. It stays open, since closing it would drop POSIX locks. */
  synchronized FileChannel mapper() throws IOException {
    if (mapper == null) {
      Set<OpenOption> options =
          writable
              ? Set.of(StandardOpenOption.READ, StandardOpenOption.WRITE)
              : Set.of(StandardOpenOption.READ);
      mapper = FileChannel.open(path, options);
      parts.add(mapper);
    }
    return mapper;
  }

  @Override
  public int read(long position, MemorySegment into) throws IOException {
    int length = Math.toIntExact(into.byteSize());
    if (into.isNative() && !overlapped) {
      return fill(position, into.asByteBuffer());
    }
    byte[] copy = new byte[Math.min(length, COPY_BYTES)];
    int done = 0;
    while (done < length) {
      int wanted = Math.min(copy.length, length - done);
      int got = fill(position + done, ByteBuffer.wrap(copy, 0, wanted));
      MemorySegment.copy(copy, 0, into, JAVA_BYTE, done, got);
      done += got;
      if (got < wanted) {
        break;
      }
    }
    return done;
  }

  private int fill(long position, ByteBuffer buffer) throws IOException {
    while (buffer.hasRemaining()) {
      if (transferred(() -> channel.read(buffer, position + buffer.position())) < 0) {
        break;
      }
    }
    return buffer.position();
  }

  @Override
  public void write(long position, MemorySegment from) throws IOException {
    long length = from.byteSize();
    if (from.isNative() && !overlapped) {
      drain(position, from.asByteBuffer());
      return;
    }
    byte[] copy = new byte[(int) Math.min(length, COPY_BYTES)];
    for (long done = 0; done < length; done += copy.length) {
      int count = (int) Math.min(copy.length, length - done);
      MemorySegment.copy(from, JAVA_BYTE, done, copy, 0, count);
      drain(position + done, ByteBuffer.wrap(copy, 0, count));
    }
  }

  private void drain(long position, ByteBuffer buffer) throws IOException {
    while (buffer.hasRemaining()) {
      if (transferred(() -> channel.write(buffer, position + buffer.position())) <= 0) {
        throw new IOException("the system accepted no bytes");
      }
    }
  }

  /**
   * Makes a transfer. On Windows a scanner's lock or a lapse of the network can fail one, and only
   * text in the system's language says so. So all failures but a full disk take the form that
   * {@link JdkFiles#isTransient} retries.
   */
  private int transferred(Supplier<Future<Integer>> transfer) throws IOException {
    try {
      return overlapped
          ? gate.transfer(() -> Uninterrupted.await(transfer.get()))
          : Uninterrupted.await(transfer.get());
    } catch (IOException e) {
      if (!overlapped || Failures.isFull(path.toString(), e)) {
        throw e;
      }
      IOException retryable = new FileSystemException(path.toString(), null, Failures.why(e));
      retryable.initCause(e);
      throw retryable;
    }
  }

  @Override
  public long size() throws IOException {
    return channel.size();
  }

  @Override
  public void shrink(long size) throws IOException {
    channel.truncate(size);
  }

  @Override
  public void sync() throws IOException {
    // The length is needed to read the content back, so it is synced even without metadata.
    channel.force(false);
  }

  @Override
  public @Nullable Closeable tryLock(long offset, long length, boolean shared) throws IOException {
    try {
      FileLock lock = gate.<@Nullable FileLock>alone(() -> channel.tryLock(offset, length, shared));
      return lock == null ? null : () -> release(lock);
    } catch (OverlappingFileLockException heldByOtherJavaCode) {
      return null;
    }
  }

  private void release(FileLock lock) throws IOException {
    var _ =
        gate.alone(
            () -> {
              lock.release();
              return true;
            });
  }

  @Override
  public MemorySegment map(long offset, int length, boolean writable, Arena arena)
      throws IOException {
    FileChannel file = mapper();
    MapMode mode = writable ? MapMode.READ_WRITE : MapMode.READ_ONLY;
    return Uninterrupted.call(() -> file.map(mode, offset, length, arena));
  }

  @Override
  public synchronized void close() throws IOException {
    Closer.closeAll(parts);
  }
}
