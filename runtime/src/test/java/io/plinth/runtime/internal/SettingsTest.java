package io.plinth.runtime.internal;

import static org.assertj.core.api.Assertions.assertThatNullPointerException;

import io.plinth.api.Settings;
import org.junit.jupiter.api.Test;

class SettingsTest {
  @Test
  void aNullIsRefusedBeforeItCanReachAJournal() {
    assertThatNullPointerException()
        .isThrownBy(() -> Settings.DEFAULT.withSynchronous(null))
        .withMessage("synchronous");
    assertThatNullPointerException()
        .isThrownBy(() -> Settings.DEFAULT.withRollbackMode(null))
        .withMessage("rollbackMode");
  }
}
