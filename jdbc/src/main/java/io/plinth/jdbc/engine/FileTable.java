package io.plinth.jdbc.engine;

import java.util.Arrays;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** Numbers the open files, so that a native struct can name one. Reading it takes no lock. */
final class FileTable {
  private static final int REFUSED = 0;
  private static final int FLUSHED = 1;
  private static final int SUPER_JOURNAL = 2;

  private volatile @Nullable EngineFile[] files = new EngineFile[64];
  private final BitSet used = new BitSet();

  /**
   * The engine names no database when it sleeps or deletes a super-journal, so each thread
   * remembers which one it means. It keeps three numbers: the file on which it was last refused a
   * lock, the file that it last wrote for a super-journal, and the address of that super-journal's
   * name. Unlike objects, numbers keep no class loader alive.
   */
  @SuppressWarnings("ThreadLocalUsage") // The numbers mean something only in this table.
  private final ThreadLocal<long @Nullable []> recent = new ThreadLocal<>();

  private long[] recent() {
    long[] numbers = recent.get();
    if (numbers == null) {
      numbers = new long[3];
      recent.set(numbers);
    }
    return numbers;
  }

  void expectSleep(int number) {
    recent()[REFUSED] = number;
  }

  @Nullable EngineDatabase sleeper() {
    return get((int) recent()[REFUSED]) instanceof EngineDatabase file ? file : null;
  }

  /** Takes the address of the super-journal's name, or 0 to expect nothing. */
  void expectDeletion(int number, long name) {
    recent()[FLUSHED] = number;
    recent()[SUPER_JOURNAL] = name;
  }

  /** Returns a member of the commit whose super-journal has this name, or null. */
  @Nullable EngineDatabase takeAwaitingDeletion(long name) {
    long[] numbers = recent();
    if (numbers[SUPER_JOURNAL] != name) {
      return null;
    }
    numbers[SUPER_JOURNAL] = 0;
    return (EngineDatabase) get((int) numbers[FLUSHED]);
  }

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
