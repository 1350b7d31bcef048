package io.plinth.journal.wal;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class SyncGroupTest {
  private static final long MILLISECOND = 1_000_000;
  private static final int WRITERS = 8;

  private final SyncGroup group = new SyncGroup();
  private long now = 5 * MILLISECOND;

  /** Syncs some commits, by the end of which all the writers are waiting. */
  private void sync(int commits, long duration) {
    group.syncBegins(commits, now);
    now += duration;
    group.syncEnded(WRITERS, now);
  }

  @Test
  void aSlowSyncIsFollowedByAWaitForItsWriters() {
    sync(4, MILLISECOND);
    assertThat(group.timeToGather(WRITERS - 1, now)).isEqualTo(MILLISECOND);
    assertThat(group.timeToGather(WRITERS, now)).isZero();
    assertThat(group.timeToGather(1, now + MILLISECOND)).isZero();
  }

  @Test
  void aFastSyncIsFollowedByNoWait() {
    sync(4, MILLISECOND / 10);
    assertThat(group.timeToGather(1, now)).isZero();
  }

  @Test
  void afterAWaitInVainSixteenSyncsGoWithoutOne() {
    sync(4, MILLISECOND);
    assertThat(group.putsOff(2, now)).isTrue();
    now += MILLISECOND;
    sync(2, MILLISECOND);
    for (int i = 0; i < 16; i++) {
      assertThat(group.timeToGather(1, now)).isZero();
      sync(4, MILLISECOND);
    }
    assertThat(group.timeToGather(1, now)).isPositive();
  }

  @Test
  void aWaitThatIsCutShortDoesNotStopTheNext() {
    sync(4, MILLISECOND);
    assertThat(group.putsOff(2, now)).isTrue();
    now += MILLISECOND / 2;
    sync(2, MILLISECOND);
    assertThat(group.timeToGather(1, now)).isPositive();
  }

  @Test
  void aPauseInWhichNobodyWaitedDoesNotStopTheNextWait() {
    sync(4, MILLISECOND);
    assertThat(group.timeToGather(0, now)).isPositive();
    now += 10 * MILLISECOND;
    assertThat(group.putsOff(1, now)).isFalse();
    sync(1, MILLISECOND);
    assertThat(group.timeToGather(1, now)).isPositive();
  }
}
