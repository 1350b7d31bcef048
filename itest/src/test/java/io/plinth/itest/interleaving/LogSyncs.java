package io.plinth.itest.interleaving;

import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.Verdict;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;

/** Holds up or fails the syncs of a log, and tells the history of them. None reaches the disk. */
final class LogSyncs implements IoHook {
  private final History history;

  /** While there is one, each sync waits for it to say whether the sync succeeds. */
  private final AtomicReference<CompletableFuture<Boolean>> gate = new AtomicReference<>();

  private volatile boolean anyFailed;

  LogSyncs(History history) {
    this.history = history;
  }

  boolean held() {
    return gate.get() != null;
  }

  boolean anyFailed() {
    return anyFailed;
  }

  void hold() {
    gate.compareAndSet(null, new CompletableFuture<>());
  }

  /** Ends the sync that is waiting, if any, and says whether the next is to wait too. */
  void release(boolean succeed, boolean holdNext) {
    CompletableFuture<Boolean> open = gate.getAndSet(holdNext ? new CompletableFuture<>() : null);
    if (open != null) {
      open.complete(succeed);
    }
  }

  @Override
  public Verdict before(IoCall call) throws Exception {
    boolean log = call.path().endsWith("-wal");
    if (log && call.operation() == Operation.WRITE && call.offset() > 0) {
      Actor.noteLogWrite();
    }
    if (call.operation() != Operation.SYNC) {
      return Verdict.PROCEED;
    }
    if (log) {
      long start = history.now();
      CompletableFuture<Boolean> closed = gate.get();
      if (closed != null && !closed.get()) {
        anyFailed = true;
        throw call.failure();
      }
      history.synced(start);
    }
    return Verdict.SKIP;
  }
}
