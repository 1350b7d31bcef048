package io.plinth.runtime.internal.transaction;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Journal.Format;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.wiring.Header;
import io.plinth.runtime.internal.wiring.SideFiles;
import io.plinth.runtime.internal.wiring.Stack;
import java.lang.foreign.MemorySegment;
import java.time.Duration;

/**
 * Changes a database's format. Either way the change itself is one rollback transaction on the
 * first page, made when no log exists, so a crash leaves the file whole in one format or the other.
 */
final class Conversion {
  private final Transaction transaction;
  private final Format target;

  Conversion(Transaction transaction, Format target) {
    this.transaction = transaction;
    this.target = target;
  }

  void run(Deadline limit) throws StorageException {
    transaction.look(limit);
    if (transaction.format == target) {
      return;
    }
    transaction.requireWritable();
    Settings usual = transaction.settings;
    // A journal that came back after a power cut would undo the change under a live log.
    transaction.settings =
        usual
            .withRollbackMode(RollbackMode.DELETE)
            .withSynchronous(
                usual.synchronous() == Synchronous.OFF ? Synchronous.OFF : Synchronous.EXTRA);
    try {
      transaction.retries.whileBusy(
          limit,
          () -> {
            transaction.turn.take(limit);
            transaction.beginAndRun(Plain.READ, () -> convert(limit));
          });
    } finally {
      transaction.settings = usual;
      transaction.end();
    }
    transaction.look(limit);
    transaction.locking.convertedTo(transaction.format);
  }

  private void convert(Deadline limit) throws StorageException {
    SessionPager session = transaction.reader();
    if (session.format() == target) {
      return;
    }
    // The other module must be there before anything changes.
    var _ = session.stack.journal(target, transaction.inFlight());
    if (target == Format.ROLLBACK) {
      removeLog(session);
    }
    transaction.upgrade(false);
    transaction.retries.whileBusy(limit, session.pager()::lockForCommit);
    MemorySegment first =
        Header.emptyDatabase(
            transaction.newPageSize(),
            transaction.codec == null ? 0 : transaction.codec.coding().reservedBytes());
    if (session.pager().size() > 0) {
      first = MemorySegment.ofArray(new byte[session.header.pageSize()]);
      session.pager().read(0, first);
    }
    new Header(first).setFormat(target);
    transaction.changes.write(0, first, false);
    transaction.changes.prepare(null);
    transaction.commit();
    session.forget();
  }

  private void removeLog(SessionPager session) throws StorageException {
    Stack stack = session.stack;
    if (stack.file.moved()) {
      throw Stack.moved(stack.path);
    }
    session.take(LockLevel.EXCLUSIVE, "leave WAL mode on");
    session.endPager();
    var _ = session.pager().checkpoint(CheckpointMode.FULL, transaction.settings, Duration.ZERO);
    stack.closeLog();
    if (SideFiles.hasLog(stack)) {
      throw new StorageException(
          ResultCode.BUSY, "cannot leave WAL mode on " + stack.path + ": its log is still in use");
    }
    session.beginOn(
        stack.rollback(transaction.inFlight()), Format.ROLLBACK, transaction.settings, Plain.READ);
    transaction.format = Format.ROLLBACK;
  }
}
