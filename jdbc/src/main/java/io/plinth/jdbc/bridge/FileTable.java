package io.plinth.jdbc.bridge;

import java.util.Arrays;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** Numbers the open files, so that a native struct can name one. Reading it takes no lock. */
final class FileTable {
  private volatile @Nullable EngineFile[] files = new EngineFile[64];
  private final BitSet used = new BitSet();

  synchronized int add(EngineFile file) {
    int number = used.nextClearBit(0);
    @Nullable EngineFile[] table = number < files.length ? files : Arrays.copyOf(files, 2 * number);
    table[number] = file;
    files = table;
    used.set(number);
    return number;
  }

  @Nullable EngineFile get(int number) {
    @Nullable EngineFile[] table = files;
    return number < table.length ? table[number] : null;
  }

  synchronized void remove(int number) {
    files[number] = null;
    used.clear(number);
  }

  synchronized boolean isEmpty() {
    return used.isEmpty();
  }
}
