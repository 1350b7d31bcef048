package io.plinth.journal.wal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.RangeLocks;
import io.plinth.api.SharedMemory;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.reflect.Proxy;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Each way to read the index, as the first to meet a truncated file, in code that the optimising
 * compiler has made. Each runs in a JVM of its own, since a failure ends the JVM.
 */
@EnabledOnOs(OS.LINUX)
class TruncatedIndexTest {
  private static final int CALLS_TO_COMPILE = 20_000;

  @TempDir Path folder;

  enum Read {
    BACKFILLED((index, _) -> index.backfilled()),
    MARK(WalIndex::mark),
    PAGE_OF_FRAME(WalIndex::pageOf),
    FRAME_OF_PAGE((index, number) -> index.find(number, 1, number)),
    HEADER((index, _) -> index.header() == null ? 0 : 1),
    HASH_ENTRY((_, slot) -> Reader.keepEntry(slot));

    @SuppressWarnings("ImmutableEnumChecker") // The functions have no state.
    private final Function function;

    Read(Function function) {
      this.function = function;
    }
  }

  private interface Function {
    long apply(WalIndex index, int number) throws StorageException;
  }

  @ParameterizedTest
  @EnumSource
  void theFaultIsThrownAndTheJvmLives(Read read) throws Exception {
    assertThat(outputOf(read)).contains("was truncated");
  }

  @Test
  void aFailedReadYieldsNothingThatTheCompilerHasRuledOut() throws Exception {
    assertThat(outputOf(Read.HASH_ENTRY)).contains("bits above the lowest 16: 0.");
  }

  private String outputOf(Read read) throws IOException, InterruptedException {
    Process process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xbatch",
                "-XX:-TieredCompilation",
                "-Xmx128m",
                "-XX:-CreateCoredumpOnCrash",
                "-cp",
                System.getProperty("java.class.path"),
                Reader.class.getName(),
                read.name())
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(output).isZero();
    return output;
  }

  static final class Reader {
    private static MemorySegment region;
    private static MappedWords words;
    private static int entry = -1;

    /** Stores what it has read, since the fault may be thrown before a caller gets a result. */
    static int keepEntry(int slot) {
      entry = words.unsignedShortAt(2 * slot);
      return entry;
    }

    public static void main(String[] args) throws IOException, StorageException {
      Function read = Read.valueOf(args[0]).function;
      try (RandomAccessFile file = new RandomAccessFile("a.db-shm", "rw")) {
        region = file.getChannel().map(MapMode.READ_WRITE, 0, WalIndex.REGION, Arena.global());
        words = new MappedWords(region);
        WalIndex index = indexInRegion();
        index.append(1, 1);
        for (int i = 0; i < CALLS_TO_COMPILE; i++) {
          var _ = read.apply(index, 1);
        }
        file.setLength(0);
        try {
          var _ = read.apply(index, 1);
          index.surfaceFaults();
        } catch (InternalError fault) {
          System.out.println(StorageException.from(fault, "a.db").getMessage());
        }
        System.out.println("bits above the lowest 16: " + (entry >>> 16) + ".");
      }
    }

    private static WalIndex indexInRegion() throws StorageException {
      SharedMemory memory = (_, _) -> region;
      VfsFile file =
          answering(
              VfsFile.class,
              Map.of(
                  "size", region.byteSize(),
                  "locks", Optional.of(answering(RangeLocks.class, Map.of())),
                  "sharedMemory", Optional.of(memory)));
      Volume volume = answering(Volume.class, Map.of("open", file));
      Storage storage = answering(Storage.class, Map.of("volume", volume, "path", "a.db"));
      return new WalIndex(IndexFile.open(storage), "a.db");
    }

    /** Returns an object whose methods have these results, by name. */
    private static <T> T answering(Class<T> type, Map<String, Object> results) {
      return type.cast(
          Proxy.newProxyInstance(
              type.getClassLoader(),
              new Class<?>[] {type},
              (_, method, _) -> results.get(method.getName())));
    }
  }
}
