package io.plinth.runtime.internal.transaction;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.Warnings;
import java.util.ArrayList;
import java.util.List;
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

  /** Those that have changes, and are members of no super-journal. */
  private final List<Transaction> singly = new ArrayList<>(1);

  /** More than one only if the members' VFSes do not all see the same files. */
  private final List<SuperJournal> superJournals = new ArrayList<>(0);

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
    List<Transaction> listable = new ArrayList<>(0);
    for (Transaction each : all) {
      if (all.size() > 1) {
        each.writer().pager().awaitDurable(); // What it has read may be in the other files now.
      }
      if (each.changes.any()) {
        boolean journalled = all.size() > 1 && each.writer().pager().journalPath().isPresent();
        (journalled ? listable : singly).add(each);
      }
    }
    if (!listable.isEmpty()) {
      prepareInGroups(listable);
    }
    for (Transaction member : singly) {
      member.changes.prepare(null);
    }
    if (singly.size() > 1 || !superJournals.isEmpty()) {
      claimSpace(); // Or one file could commit, and the next find the disk full.
    }
  }

  /** Gives a super-journal to those that can share one. Any other commits singly. */
  private void prepareInGroups(List<Transaction> rest) throws StorageException {
    while (rest.size() > 1) {
      SuperJournal list = SuperJournal.create(rest);
      rest.removeAll(list.members);
      if (!rest.isEmpty()) {
        Warnings.onceInBackground(
            LOG,
            "a commit over %s and %s is not atomic, because their VFSes do not see the same files"
                .formatted(list.members.getFirst().database.path, rest.getFirst().database.path));
      }
      if (list.members.size() > 1) {
        prepareWith(list);
      } else {
        list.delete();
        singly.addAll(list.members);
      }
    }
    singly.addAll(rest);
  }

  /** From here a failure leaves the file to the journals: the last to be rolled back deletes it. */
  private void prepareWith(SuperJournal list) throws StorageException {
    superJournals.add(list);
    for (Transaction member : list.members) {
      member.changes.prepare(list.name);
      member.writer().stack.volume.flush(); // Each is prepared on disk before the commit point.
    }
  }

  private void finishAll() throws StorageException {
    for (Transaction each : all) {
      if (!singly.contains(each) && !isListed(each)) {
        each.rollback();
      }
    }
    commitEach(singly);
    for (int i = 0; i < superJournals.size(); i++) {
      begun = true;
      superJournals.get(i).delete();
      commitEach(superJournals.get(i).members);
    }
  }

  private boolean isListed(Transaction transaction) {
    return superJournals.stream().anyMatch(list -> list.members.contains(transaction));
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
