package io.plinth.runtime.internal.transaction;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.Warnings;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Commits the write transactions of several sessions, in two phases. Those with rollback journals
 * commit atomically, through a super-journal; as in SQLite, the others commit one by one.
 *
 * <p>Volumes may defer their work, each at its own pace. Flushing them keeps the steps in order.
 *
 * <p>If any step fails, all the write transactions that have not committed are rolled back.
 */
final class TwoPhaseCommit implements DriverSession.Commit {
  private static final Logger LOG = LoggerFactory.getLogger(TwoPhaseCommit.class);

  private enum Step {
    PREPARE,
    CLAIM_SPACE,
    FINISH
  }

  private final List<Transaction> all;

  /** Those that have changes, by how they commit. */
  private final List<Transaction> singly = new ArrayList<>(1);

  private final List<Transaction> together = new ArrayList<>(0);
  private @Nullable SuperJournal superJournal;

  /** Whether some file may have passed its commit point. */
  private boolean begun;

  private TwoPhaseCommit(List<Transaction> all) {
    this.all = all;
  }

  /** Does all that can still be undone. */
  static TwoPhaseCommit prepare(List<? extends Session> sessions) throws StorageException {
    List<Transaction> all = new ArrayList<>(sessions.size());
    for (Session session : sessions) {
      all.add(((PageSession) session).transaction);
    }
    TwoPhaseCommit commit = new TwoPhaseCommit(all);
    commit.perform(Step.PREPARE);
    return commit;
  }

  @Override
  public void claimSpace() throws StorageException {
    perform(Step.CLAIM_SPACE);
  }

  @Override
  public void finish() throws StorageException {
    perform(Step.FINISH);
  }

  private void perform(Step step) throws StorageException {
    int locked = 0;
    try {
      for (; locked < all.size(); locked++) {
        all.get(locked).mutex.lock();
      }
      for (int i = 0; i < locked; i++) {
        var _ = all.get(i).writer(); // A swap may have taken one away since the last step.
      }
      if (step == Step.PREPARE) {
        prepareAll();
      } else if (step == Step.FINISH) {
        finishAll();
      } else {
        for (Transaction member : singly) {
          member.writer().pager().claimSpace();
        }
      }
    } catch (Transaction.NoTransaction misuse) {
      throw misuse;
    } catch (Throwable e) {
      throw giveUp(e);
    } finally {
      while (locked > 0) {
        all.get(--locked).mutex.unlock();
      }
    }
  }

  private StorageException giveUp(Throwable thrown) {
    StorageException failure = StorageException.from(thrown, all.getFirst().database.path);
    failure = begun ? failure.withUnknownOutcome() : failure;
    for (Transaction each : all) {
      if (begun) {
        var _ = each.abandon(failure);
      } else {
        each.undoAfter(failure);
      }
    }
    return failure;
  }

  private void prepareAll() throws StorageException {
    for (Transaction each : all) {
      if (all.size() > 1) {
        each.writer().pager().awaitDurable(); // What it has read may be in the other files now.
      }
      if (each.changes.any()) {
        boolean listable = all.size() > 1 && each.writer().pager().journalPath().isPresent();
        (listable ? together : singly).add(each);
      }
    }
    superJournal = agreeOnSuperJournal();
    if (superJournal != null) {
      // From here a failure leaves the file to the journals: the last to be rolled back deletes it.
      for (Transaction member : together) {
        member.changes.prepare(superJournal.name);
        member.writer().stack.volume.flush(); // Each is prepared on disk before the commit point.
      }
    } else {
      singly.addAll(together);
      together.clear();
    }
    for (Transaction member : singly) {
      member.changes.prepare(null);
    }
    if (singly.size() + together.size() > 1) {
      claimSpace(); // Or one file could commit, and the next find the disk full.
    }
  }

  /** Returns null unless at least two members can share one. The others commit singly. */
  private @Nullable SuperJournal agreeOnSuperJournal() throws StorageException {
    while (together.size() > 1) {
      SuperJournal candidate = SuperJournal.create(together);
      if (together.size() - candidate.blind.size() > 1) {
        candidate.blind.forEach(this::setApart);
        return candidate;
      }
      candidate.delete();
      setApart(together.getFirst());
    }
    return null;
  }

  private void setApart(Transaction member) {
    together.remove(member);
    singly.add(member);
    Warnings.once(
        LOG,
        member.database.path
            + " commits by itself, not atomically with the transaction's other files,"
            + " because their VFSes do not see the same files");
  }

  private void finishAll() throws StorageException {
    for (Transaction each : all) {
      if (!singly.contains(each) && !together.contains(each)) {
        each.rollback();
      }
    }
    commitEach(singly);
    if (superJournal != null) {
      begun = true;
      superJournal.delete();
      commitEach(together);
    }
  }

  private void commitEach(List<Transaction> prepared) throws StorageException {
    for (int i = 0; i < prepared.size(); i++) {
      try {
        prepared.get(i).commit();
      } catch (RuntimeException | Error e) {
        begun = true; // Only a StorageException comes with a promise about the outcome.
        throw e;
      }
      begun = true;
    }
  }
}
