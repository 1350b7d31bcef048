package io.plinth.vfs.windows;

import java.io.Closeable;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/**
 * What this process's handles on one file have in common. {@link OpenFiles} opens and closes it.
 */
final class SharedFile implements Closeable {
  final String identity;
  final LockTable locks = new LockTable();

  /** The number of open handles, guarded by the monitor of {@link OpenFiles}. */
  int handles;

  private final List<Descriptor> descriptors = new CopyOnWriteArrayList<>();
  private volatile Descriptor best;
  private volatile boolean writable;
  private volatile @Nullable IOException syncFailure;

  SharedFile(String identity, Descriptor descriptor, boolean writable) {
    this.identity = identity;
    this.best = descriptor;
    this.writable = writable;
    descriptors.add(descriptor);
  }

  /** The descriptor to use: a writable one, if there is any. */
  Descriptor descriptor() {
    return best;
  }

  boolean writable() {
    return writable;
  }

  /** Switches to a writable descriptor. The old one stays open, with its locks. */
  void upgrade(Descriptor descriptor) {
    keep(descriptor);
    best = descriptor;
    writable = true;
  }

  /** Takes a descriptor that cannot be closed while the file is in use. */
  void keep(Descriptor descriptor) {
    descriptors.add(descriptor);
  }

  /** The latest failure to sync, through any handle. */
  @Nullable IOException syncFailure() {
    return syncFailure;
  }

  /** The system reports lost writes once per descriptor, so the failure is kept for all handles. */
  synchronized void sync() {
    try {
      best.sync();
    } catch (IOException e) {
      syncFailure = e;
    }
  }

  @Override
  public void close() throws IOException {
    Closer.closeAll(descriptors);
  }
}
