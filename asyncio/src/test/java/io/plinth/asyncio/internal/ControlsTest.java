package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import io.plinth.asyncio.AsyncControl;
import io.plinth.tck.Mounts;
import io.plinth.tck.SimulatedDisk;
import java.time.Duration;
import java.util.Map;
import java.util.ServiceLoader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class ControlsTest {
  private final AsyncControl control =
      ServiceLoader.load(AsyncControl.class).findFirst().orElseThrow();

  @Test
  void everyParameterIsAlsoAPragma() throws Exception {
    Map<String, String> values =
        Map.of(
            "async_limit",
            "4096",
            "async_delay",
            "7",
            "async_halt",
            "idle",
            "async_locking",
            "off");
    assertThat(new AsyncVfs().parameters()).isEqualTo(values.keySet());
    try (Volume volume = Mounts.mount(values, new AsyncVfs(), new SimulatedDisk())) {
      for (Map.Entry<String, String> value : values.entrySet()) {
        assertThat(volume.control(value.getKey(), null)).contains(value.getValue());
      }
      assertThat(volume.control("cache_size", "5")).isEmpty();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "async_limit,0",
    "async_limit,16MB",
    "async_delay,-1",
    "async_delay,60001",
    "async_halt,later",
    "async_locking,maybe"
  })
  void aBadValueIsRefusedAndChangesNothing(String name, String value) throws Exception {
    assertThatExceptionOfType(StorageException.class)
        .isThrownBy(() -> Mounts.mount(Map.of(name, value), new AsyncVfs(), new SimulatedDisk()))
        .withMessageStartingWith(name + "=" + value + " is not valid. Use ")
        .returns(ResultCode.CANTOPEN, StorageException::code);
    try (Rig rig = new Rig()) {
      String before = rig.pragma(name, null);
      assertThatExceptionOfType(StorageException.class)
          .isThrownBy(() -> rig.pragma(name, value))
          .returns(ResultCode.ERROR, StorageException::code);
      assertThat(rig.pragma(name, null)).isEqualTo(before);
    }
  }

  @Test
  void theServiceControlsADatabaseByAnySpellingOfItsPath() throws Exception {
    String spelling = "/data/../data/app.db";
    try (Rig rig = new Rig()) {
      assertThat(control.databases()).containsExactly(DB);
      rig.commit(0, "a");
      assertThat(control.depth(spelling)).isPositive().isEqualTo(rig.depth());
      assertThat(rig.pragma("async_depth", null)).isEqualTo(Long.toString(rig.depth()));
      control.flush(spelling);
      assertThat(rig.onDisk(DB)).isEqualTo("a");

      control.setLimit(spelling, 99);
      control.setDelay(spelling, Duration.ofSeconds(2));
      control.setHalt(spelling, AsyncControl.Halt.IDLE);
      control.setLocking(spelling, false);
      assertThat(rig.pragma("async_limit", null)).isEqualTo("99");
      assertThat(rig.pragma("async_delay", null)).isEqualTo("2000");
      assertThat(rig.pragma("async_halt", null)).isEqualTo("idle");
      assertThat(rig.pragma("async_locking", null)).isEqualTo("off");
    }
    assertThatExceptionOfType(StorageException.class)
        .isThrownBy(() -> control.flush(DB))
        .withMessageContaining(DB + " is not open on vfs=async");
  }
}
