package io.plinth.jdbc.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.foreign.MemorySegment;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class FileTableTest {
  /** So many that most chains have several entries. */
  private static final int FILES = 20_000;

  private final FileTable table = new FileTable();

  private record Named(long handle) implements EngineFile {
    @Override
    public void read(long position, MemorySegment into) {}

    @Override
    public void write(long position, MemorySegment from) {}

    @Override
    public void truncate(long size) {}

    @Override
    public long size() {
      return 0;
    }

    @Override
    public void close() {}

    @Override
    public int fail(Throwable failure) {
      return 0;
    }
  }

  private static long[] addresses() {
    long seed = System.nanoTime();
    System.out.println("FileTableTest seed " + seed);
    return new Random(seed).longs(1, 1L << 44).map(n -> n * 8).distinct().limit(FILES).toArray();
  }

  private void addEach(long[] handles, int first, int step) {
    for (int i = first; i < handles.length; i += step) {
      table.add(handles[i], new Named(handles[i]));
    }
  }

  private void removeEach(long[] handles, int first, int step) {
    for (int i = first; i < handles.length; i += step) {
      table.remove(handles[i]);
    }
  }

  @Test
  void removingAFileLeavesEveryOtherInPlace() {
    long[] handles = addresses();
    addEach(handles, 0, 1);
    removeEach(handles, 0, 2);
    for (int i = 0; i < FILES; i++) {
      assertThat(table.get(handles[i])).isEqualTo(i % 2 == 0 ? null : new Named(handles[i]));
    }
    assertThat(table.isEmpty()).isFalse();
    removeEach(handles, 1, 2);
    assertThat(table.isEmpty()).isTrue();
  }

  @Test
  void anAddressThatIsUsedAgainNamesTheNewFile() {
    table.add(64, new Named(1));
    table.add(64, new Named(2));
    assertThat(table.get(64)).isEqualTo(new Named(2));
    table.remove(64);
    assertThat(table.isEmpty()).isTrue();
  }

  @Test
  void aFileIsFoundWhileThoseAroundItComeAndGo() {
    long[] handles = addresses();
    for (int round = 0; round < 50; round++) {
      addEach(handles, 0, 1);
      CompletableFuture<Void> others =
          CompletableFuture.runAsync(
              () -> {
                removeEach(handles, 0, 2);
                addEach(handles, 0, 2);
              });
      int missed = 0;
      do {
        for (int i = 1; i < FILES; i += 2) {
          missed += table.get(handles[i]) == null ? 1 : 0;
        }
      } while (!others.isDone());
      others.join();
      assertThat(missed).isZero();
    }
  }
}
