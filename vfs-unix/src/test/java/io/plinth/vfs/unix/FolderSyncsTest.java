package io.plinth.vfs.unix;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class FolderSyncsTest {
  private static final String JOURNAL = "/data/app.db-journal";
  private static final long EIO = -5;

  private final BlockingQueue<String> synced = new LinkedBlockingQueue<>();
  private final AtomicLong nextResult = new AtomicLong();
  private final AtomicLong now = new AtomicLong();

  private final FolderSyncs syncs =
      new FolderSyncs(
          folder -> {
            now.addAndGet(Duration.ofMillis(1).toNanos());
            long result = nextResult.getAndSet(0);
            synced.add(folder);
            return result;
          },
          now::get);

  /** Makes commits frequent, and returns when another thread has synced the folder for the next. */
  private void syncEarly(long result) throws InterruptedException {
    syncs.sync(JOURNAL);
    synced.clear();
    nextResult.set(result);
    syncs.expect(JOURNAL);
    assertThat(synced.poll(50, TimeUnit.SECONDS)).isEqualTo("/data");
  }

  @Test
  void anEarlySyncStandsInForOnlyOneRequest() throws Exception {
    syncEarly(0);
    assertThat(syncs.sync(JOURNAL)).isZero();
    assertThat(synced).isEmpty();
    assertThat(syncs.sync(JOURNAL)).isZero();
    assertThat(synced).containsExactly("/data");
  }

  @Test
  void anEarlySyncDoesNotServeAfterAChange() throws Exception {
    syncEarly(0);
    syncs.outdate();
    assertThat(syncs.sync(JOURNAL)).isZero();
    assertThat(synced).containsExactly("/data");
  }

  @Test
  void anEarlySyncServesNoOtherFile() throws Exception {
    syncEarly(0);
    syncs.sync("/other/app.db-journal");
    syncs.sync("/data/app.db-mj1");
    assertThat(synced).containsExactly("/other", "/data");
  }

  @Test
  void anEarlyFailureIsReportedEvenWhenOutdated() throws Exception {
    syncEarly(EIO);
    syncs.outdate();
    assertThat(List.of(syncs.sync(JOURNAL), syncs.sync(JOURNAL))).containsExactly(EIO, 0L);
    assertThat(synced).as("it stands in for neither").hasSize(2);
  }

  @Test
  void aRareCommitStartsNothingEarly() {
    syncs.sync(JOURNAL);
    now.addAndGet(Duration.ofSeconds(1).toNanos());
    syncs.expect(JOURNAL);
    syncs.outdate();
    syncs.sync(JOURNAL);
    assertThat(synced).hasSize(2);
  }
}
