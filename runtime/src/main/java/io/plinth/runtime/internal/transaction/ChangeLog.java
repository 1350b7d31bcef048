package io.plinth.runtime.internal.transaction;

import static java.util.Objects.requireNonNull;

import io.plinth.runtime.internal.lock.Deadline;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Tells which pages have changed between a follower's snapshots.
 *
 * <p>It knows the pages of this runtime's commits. A commit by another process shows as a
 * {@linkplain io.plinth.api.Pager#stamp stamp} that no commit here has left: either the next writer
 * here builds on that state, or the next snapshot is of it.
 *
 * <p>A snapshot is taken between {@link #beforeSnapshot} and {@link #afterSnapshot}. It may or may
 * not include the commits that were under way then, so those are reported a second time.
 */
final class ChangeLog {
  private static final Duration COMMIT_LIMIT = Duration.ofSeconds(1);

  /** The pages of one session's write transaction. */
  static final class Writes {
    /** Past this many, it is about as cheap for the follower to look at all pages. */
    private static final int LIMIT = 1 << 16;

    private int[] pages = new int[16];
    private int count;
    private long pageSize;
    private boolean unknown;
    private OptionalLong base = OptionalLong.empty();

    void begin(OptionalLong stamp) {
      count = 0;
      unknown = false;
      base = stamp;
    }

    void add(long position, long size) {
      long page = position / size + 1;
      unknown |= count == LIMIT || page >= Integer.MAX_VALUE || (count > 0 && size != pageSize);
      pageSize = size;
      if (!unknown) {
        pages = count < pages.length ? pages : Arrays.copyOf(pages, 2 * count);
        pages[count++] = (int) page;
      }
    }
  }

  private BitSet changed = new BitSet();
  private boolean unknown = true;

  /** The size of the pages that the numbers count, or 0 before the first commit. */
  private long pageSize;

  /** Commits that have begun, and that a snapshot may not see yet. */
  private final List<Writes> unsettled = new ArrayList<>();

  private long begun;
  private long ended;
  private OptionalLong lastCommit = OptionalLong.empty();
  private OptionalLong lastSnapshot = OptionalLong.empty();

  /** While a snapshot is being taken: the states that it may have if nobody else has committed. */
  private @Nullable List<OptionalLong> expected;

  private final BitSet reported = new BitSet();
  private boolean reportedUnknown;

  /** Called by the one writer, before its commit point. {@link #afterCommit} must follow. */
  synchronized void beforeCommit(Writes writes) {
    unknown |=
        writes.base.isEmpty()
            || !(writes.base.equals(lastCommit) || writes.base.equals(lastSnapshot));
    unknown |= pageSize != 0 && pageSize != writes.pageSize;
    pageSize = writes.pageSize;
    include(writes);
    unsettled.add(writes);
    begun++;
  }

  private void include(Writes writes) {
    unknown |= writes.unknown;
    for (int i = 0; i < writes.count; i++) {
      changed.set(writes.pages[i]);
    }
  }

  /** Takes an empty stamp if the commit failed. */
  synchronized void afterCommit(OptionalLong stamp) {
    ended++;
    lastCommit = stamp;
    if (expected != null) {
      notifyAll();
      expected.add(stamp);
    }
  }

  /** Called once a commit is visible to every new snapshot, or never will be. */
  synchronized void settle(Writes writes) {
    unsettled.remove(writes);
  }

  /** Notes that pages may have changed with no commit. */
  synchronized void lose() {
    unknown = true;
  }

  synchronized void beforeSnapshot() {
    List<OptionalLong> states = new ArrayList<>(List.of(lastCommit, lastSnapshot));
    reported.or(changed);
    reportedUnknown |= unknown;
    changed = new BitSet();
    unknown = false;
    for (Writes writes : unsettled) {
      include(writes);
      states.add(writes.base);
    }
    expected = states;
  }

  /** Called if no snapshot could be taken. The next one reports what this one would have. */
  synchronized void noSnapshot() {
    expected = null;
  }

  /** Returns the pages that have changed since the last snapshot, if they are known. */
  synchronized Optional<BitSet> afterSnapshot(OptionalLong stamp) {
    List<OptionalLong> states = requireNonNull(expected);
    // A commit is visible a moment before its writer can tell its stamp.
    long underWay = begun;
    var _ =
        new Deadline(COMMIT_LIMIT).until(this, () -> ended >= underWay || states.contains(stamp));
    boolean known = stamp.isPresent() && states.contains(stamp) && !unknown && !reportedUnknown;
    BitSet pages = (BitSet) reported.clone();
    pages.or(changed);
    Optional<BitSet> answer = known ? Optional.of(pages) : Optional.empty();
    expected = null;
    lastSnapshot = stamp;
    reported.clear();
    reportedUnknown = false;
    return answer;
  }
}
