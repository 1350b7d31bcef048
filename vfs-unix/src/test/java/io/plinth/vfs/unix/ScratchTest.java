package io.plinth.vfs.unix;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ScratchTest {
  private static String textAt(long address) {
    return MemorySegment.ofAddress(address).reinterpret(1 << 16).getString(0);
  }

  @ParameterizedTest
  @ValueSource(ints = {2, 511, 512, 513, 5000})
  void aPathOfAnyLengthIsPassedWholeBesideAWholeStruct(int bytes) {
    String path = "é" + "x".repeat(bytes - 2);
    long[] struct = new long[32];
    Arrays.fill(struct, -1);
    try (Scratch scratch = Scratch.borrow(path)) {
      scratch.writeStruct(struct);
      assertThat(textAt(scratch.path())).isEqualTo(path);
      long[] after = new long[struct.length];
      scratch.readStruct(after);
      assertThat(after).isEqualTo(struct);
    }
    try (Scratch next = Scratch.borrow("a")) {
      assertThat(textAt(next.path())).isEqualTo("a");
    }
  }

  @Test
  void moreCallsThanSlotsEachHaveTheirOwnMemory() {
    List<Scratch> all = new ArrayList<>();
    for (int i = 0; i < 2 * Scratch.SHARED; i++) {
      all.add(Scratch.borrow("path " + i));
    }
    for (int i = 0; i < all.size(); i++) {
      assertThat(textAt(all.get(i).path())).isEqualTo("path " + i);
    }
    all.forEach(Scratch::close);
    assertThat(all.getLast().callState().scope().isAlive()).as("the extra memory").isFalse();
    try (Scratch next = Scratch.borrow()) {
      assertThat(next).isIn(all);
    }
  }
}
