package io.plinth.replica.read;

import static java.util.Objects.requireNonNull;

import io.plinth.api.PageCodec;
import io.plinth.api.Pager;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.read.Views.View;
import io.plinth.replica.store.Failures;
import io.plinth.replica.store.MissingFile;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** One connection's read transactions, each on one view. */
final class ReplicaPager implements Pager {
  private static final int MAX_AHEAD = 4 << 20;

  private final String path;
  private final Views views;
  private @Nullable View view;
  private @Nullable LtxHeader state;

  /** The page after the last one fetched, and how many pages the next miss near it fetches. */
  private int expected;

  private int window = 1;

  ReplicaPager(String path, Views views) {
    this.path = path;
    this.views = views;
  }

  @Override
  public void useCodec(PageCodec codec) {} // Each file says what size its pages have.

  @Override
  public boolean beginRead(Settings settings) throws StorageException {
    try {
      view = views.current();
    } catch (IOException e) {
      throw Failures.of(e, path);
    }
    LtxHeader before = state;
    state = view.header().from(1);
    return !state.equals(before);
  }

  @Override
  public long size() {
    return requireNonNull(state).databaseSize();
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    int pageSize = requireNonNull(state).pageSize();
    long length = Math.clamp(size() - position, 0, into.byteSize());
    try {
      for (long done = 0; done < length; ) {
        int offset = (int) ((position + done) % pageSize);
        int count = (int) Math.min(pageSize - offset, length - done);
        byte[] page = page((int) ((position + done) / pageSize + 1));
        MemorySegment.copy(MemorySegment.ofArray(page), offset, into, done, count);
        done += count;
      }
    } catch (IOException e) {
      throw Failures.of(e, path);
    }
    into.asSlice(length).fill((byte) 0);
  }

  private byte[] page(int number) throws IOException {
    View current = requireNonNull(view);
    try {
      return page(current, number);
    } catch (MissingFile missing) {
      view = views.replace(current, missing);
      return page(view, number);
    }
  }

  private byte[] page(View current, int number) throws IOException {
    for (Layer layer : current.layers()) {
      int entry = layer.index.find(number);
      if (entry >= 0) {
        byte[] cached = views.cache.get(layer.file, number);
        return cached != null ? cached : fetch(layer, entry);
      }
    }
    // The lock page, or a free one that was never written.
    return new byte[current.header().pageSize()];
  }

  /** Reads further ahead for as long as the misses stay near where the last fetch ended. */
  private byte[] fetch(Layer layer, int entry) throws IOException {
    int number = layer.index.page(entry);
    boolean scanning = Math.abs((long) number - expected) <= Math.max(8, 2L * window);
    int end = entry + 1;
    while (scanning
        && end < layer.index.size()
        && layer.index.page(end) - number < window
        && views.cache.get(layer.file, layer.index.page(end)) == null) {
      end++;
    }
    byte[] page = layer.fetch(views.store, entry, end, views.cache);
    // A scan also steps aside, to inner pages. That costs it only half of its window.
    long most = Math.min(MAX_AHEAD, views.cache.capacity / 4) / layer.header.pageSize();
    window = Math.clamp(scanning ? 4L * window : window / 2, 1, (int) Math.max(1, most));
    if (scanning || window == 1) {
      expected = layer.index.page(end - 1) + 1;
    }
    return page;
  }

  @Override
  public void endRead() {
    view = null;
  }

  @Override
  public boolean beginWrite(Settings settings, boolean advance) throws StorageException {
    throw ReplicaVolume.readOnly(path);
  }

  @Override
  public void lockForCommit() throws StorageException {
    throw ReplicaVolume.readOnly(path);
  }

  @Override
  public void write(long position, MemorySegment page) throws StorageException {
    throw ReplicaVolume.readOnly(path);
  }

  @Override
  public void truncate(long size) throws StorageException {
    throw ReplicaVolume.readOnly(path);
  }

  @Override
  public void prepare(@Nullable String superJournal) throws StorageException {
    throw ReplicaVolume.readOnly(path);
  }

  @Override
  public void commit() throws StorageException {
    throw ReplicaVolume.readOnly(path);
  }

  @Override
  public void rollback() {}
}
