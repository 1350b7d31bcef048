package io.plinth.asyncio.internal;

import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import java.util.Collections;
import java.util.List;

/** The background thread's work: takes what is queued, merges what it can, and carries it out. */
final class Writer implements Runnable {

  /** Takes the place of a retired operation in a batch. It is never carried out. */
  private static final Operation SPENT = new Operation.SyncDirectory("");

  private final Backlog backlog;
  private final Output output;

  Writer(Volume base, Backlog backlog) {
    this.backlog = backlog;
    this.output = new Output(base, backlog);
  }

  @Override
  public void run() {
    try {
      while (writeBatch()) {}
    } catch (Throwable failure) {
      backlog.fail(failure);
    }
  }

  private boolean writeBatch() throws StorageException {
    List<Operation> batch = backlog.take();
    int done = 0;
    while (done < batch.size()) {
      List<Operation> rest = batch.subList(done, batch.size());
      TransactionReader reader = new TransactionReader(rest);
      List<Transaction> run = reader.mergeableRun();
      if (run.isEmpty() && reader.ranOut() && done > 0) {
        // This transaction is still being queued. By the next batch it can share its syncs.
        break;
      }
      int count = run.isEmpty() ? writeInOrder(rest) : commit(run);
      backlog.retire(count);
      // Retired operations no longer count towards the limit, so their data must be let go.
      Collections.fill(batch.subList(done, done + count), SPENT);
      done += count;
    }
    return !batch.isEmpty();
  }

  private int writeInOrder(List<Operation> operations) throws StorageException {
    int count = LogRun.write(operations, output);
    if (count > 0) {
      return count;
    }
    // Only at its start: a transaction that stopped later on would leave a hot journal.
    if (TransactionReader.startsJournal(operations.getFirst())) {
      backlog.requireUnmoved();
    }
    output.apply(operations.getFirst());
    return 1;
  }

  private int commit(List<Transaction> run) throws StorageException {
    backlog.requireUnmoved();
    if (run.size() > 1) {
      MergedCommit.write(run, output);
    } else {
      for (Operation operation : run.getFirst().operations()) {
        output.apply(operation);
      }
    }
    return run.stream().mapToInt(transaction -> transaction.operations().size()).sum();
  }
}
