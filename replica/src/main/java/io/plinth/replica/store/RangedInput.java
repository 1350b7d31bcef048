package io.plinth.replica.store;

import java.io.IOException;
import java.io.InputStream;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.jspecify.annotations.Nullable;

/** Streams a file in ranges, so that a failed request repeats only one. It fetches one ahead. */
public final class RangedInput extends InputStream {
  private final ObjectStore store;
  private final StoredFile file;
  private final int rangeSize;
  private byte[] range = new byte[0];
  private int used;
  private long fetched;
  private @Nullable Future<byte[]> ahead;

  public RangedInput(ObjectStore store, StoredFile file, int rangeSize) {
    this.store = store;
    this.file = file;
    this.rangeSize = rangeSize;
  }

  /** How many bytes have been read. */
  public long position() {
    return fetched - range.length + used;
  }

  @Override
  public int read() throws IOException {
    return advance() ? range[used++] & 0xff : -1;
  }

  @Override
  public int read(byte[] into, int offset, int length) throws IOException {
    if (!advance()) {
      return -1;
    }
    int count = Math.min(length, range.length - used);
    System.arraycopy(range, used, into, offset, count);
    used += count;
    return count;
  }

  private boolean advance() throws IOException {
    if (used == range.length && fetched < file.size()) {
      range = ahead == null ? fetch(0) : Waits.result(ahead);
      used = 0;
      fetched += range.length;
      long next = fetched;
      if (next < file.size()) {
        FutureTask<byte[]> task = new FutureTask<>(() -> fetch(next));
        Waits.thread("plinth-replica-fetch", task).start();
        ahead = task;
      }
    }
    return used < range.length;
  }

  private byte[] fetch(long offset) throws IOException {
    return store.read(file.name(), offset, (int) Math.min(rangeSize, file.size() - offset));
  }
}
