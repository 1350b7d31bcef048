package io.plinth.vfs.unix;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.foreign.MemorySegment;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ScratchTest {
  private static String textAt(long address) {
    return MemorySegment.ofAddress(address).reinterpret(1 << 16).getString(0);
  }

  @ParameterizedTest
  @ValueSource(ints = {2, 255, 256, 257, 5000})
  void aPathOfAnyLengthIsPassedWholeAndLeavesTheStructAlone(int bytes) throws Exception {
    String path = "é" + "x".repeat(bytes - 2);
    long[] struct = new long[32];
    struct[31] = 7;
    Runnable calls =
        () -> {
          long address = Scratch.struct(struct);
          assertThat(textAt(Scratch.text(path))).isEqualTo(path);
          assertThat(textAt(Scratch.text("a"))).isEqualTo("a");
          assertThat(Scratch.struct()).isEqualTo(address);
          long[] after = new long[struct.length];
          Scratch.readStruct(after);
          assertThat(after).isEqualTo(struct);
        };
    FutureTask<Void> onNewThread = new FutureTask<>(calls, null); // Its memory has not grown yet.
    Thread.ofPlatform().start(onNewThread);
    onNewThread.get();
  }
}
