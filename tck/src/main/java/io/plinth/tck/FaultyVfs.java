package io.plinth.tck;

import io.plinth.api.Mount;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;

/**
 * A wrapping VFS that shows every I/O, lock and map call to an {@link IoHook}. Thread-safe.
 *
 * {@snippet :
 * SimulatedDisk disk = new SimulatedDisk();
 * Volume volume = new FaultyVfs(call -> {
 *   images.add(disk.crash(random.nextLong()));
 *   return Verdict.PROCEED;
 * }).wrap(disk.volume());
 * }
 */
public final class FaultyVfs implements Vfs {
  /** A call to the VFS below. */
  interface Query<T> {
    T run() throws StorageException;
  }

  /** A call to the VFS below that returns nothing. */
  interface Action {
    void run() throws StorageException;
  }

  private final String name;
  private volatile IoHook hook;

  /** Creates a VFS named {@code faulty} that lets every call through until it is given a hook. */
  public FaultyVfs() {
    this(IoHook.NONE);
  }

  /** Creates a VFS named {@code faulty}. */
  public FaultyVfs(IoHook hook) {
    this("faulty", hook);
  }

  /** Creates a VFS that {@code ?vfs=} selects by this name. */
  public FaultyVfs(String name, IoHook hook) {
    this.name = name;
    this.hook = hook;
  }

  @Override
  public String name() {
    return name;
  }

  /** Replaces the hook, also for files that are open. */
  public void hook(IoHook replacement) {
    hook = replacement;
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    return wrap(mount.base());
  }

  /** Wraps a volume. Closing the result closes it. */
  public Volume wrap(Volume base) {
    return new FaultyVolume(this, base);
  }

  <T> T query(IoCall call, Query<T> query) throws StorageException {
    return query(call, query, result -> {});
  }

  /** Makes a call whose result must be given to {@code discard} if the caller will not get it. */
  <T> T query(IoCall call, Query<T> query, Discard<T> discard) throws StorageException {
    IoHook current = hook;
    Verdict verdict = before(current, call);
    if (!(verdict instanceof Verdict.Proceed)) {
      throw unsuitable(verdict, call);
    }
    T result = query.run();
    boolean delivered = false;
    try {
      after(current, call);
      delivered = true;
      return result;
    } finally {
      if (!delivered) {
        discard.accept(result);
      }
    }
  }

  /** Releases a result. */
  interface Discard<T> {
    void accept(T result) throws StorageException;
  }

  void act(IoCall call, Action action) throws StorageException {
    IoHook current = hook;
    carryOut(current, before(current, call), call, action);
  }

  void write(IoCall call, VfsFile file, MemorySegment from) throws StorageException {
    IoHook current = hook;
    Verdict verdict = before(current, call);
    if (verdict instanceof Verdict.PartialWrite partial) {
      file.write(call.offset(), from.asSlice(0, Math.min(partial.bytes(), from.byteSize())));
      throw partial.failure();
    }
    carryOut(current, verdict, call, () -> file.write(call.offset(), from));
  }

  private static void carryOut(IoHook hook, Verdict verdict, IoCall call, Action action)
      throws StorageException {
    if (verdict instanceof Verdict.Proceed) {
      action.run();
      after(hook, call);
    } else if (!(verdict instanceof Verdict.Skip)) {
      throw unsuitable(verdict, call);
    }
  }

  private static Verdict before(IoHook hook, IoCall call) throws StorageException {
    try {
      return hook.before(call);
    } catch (RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw StorageException.from(e, call.path());
    }
  }

  private static void after(IoHook hook, IoCall call) throws StorageException {
    try {
      hook.after(call);
    } catch (RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw StorageException.from(e, call.path());
    }
  }

  private static IllegalStateException unsuitable(Verdict verdict, IoCall call) {
    return new IllegalStateException("a hook cannot answer " + call + " with " + verdict);
  }
}
