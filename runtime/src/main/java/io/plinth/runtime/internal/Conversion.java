package io.plinth.runtime.internal;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Journal.Format;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;

/**
 * Changes a database's format. Either way the change itself is one rollback transaction on the
 * first page, made when no log exists, so a crash leaves the file whole in one format or the other.
 */
final class Conversion {
  private final Connection connection;
  private final Format target;

  Conversion(Connection connection, Format target) {
    this.connection = connection;
    this.target = target;
  }

  void run(Waiting limit) throws StorageException {
    look(limit);
    if (connection.format == target) {
      return;
    }
    connection.requireWritable();
    Settings usual = connection.settings;
    // A journal that came back after a power cut would undo the change under a live log.
    connection.settings =
        usual
            .withRollbackMode(RollbackMode.DELETE)
            .withSynchronous(
                usual.synchronous() == Synchronous.OFF ? Synchronous.OFF : Synchronous.EXTRA);
    try {
      connection.persist(
          limit,
          () -> {
            connection.takeTurn(limit);
            connection.afresh(() -> convert(limit));
          });
    } finally {
      connection.settings = usual;
      connection.end();
    }
    look(limit);
  }

  private void look(Waiting limit) throws StorageException {
    connection.persist(limit, () -> connection.afresh(() -> {}));
    connection.end();
  }

  private void convert(Waiting limit) throws StorageException {
    Wire wire = connection.wire();
    if (wire.format() == target) {
      return;
    }
    // The other module must be there before anything changes.
    var _ = wire.stack.journal(target, connection.inFlight());
    if (target == Format.ROLLBACK) {
      removeLog(wire);
    }
    connection.upgrade(false);
    connection.persist(limit, wire.pager()::lockForCommit);
    MemorySegment first = Header.emptyDatabase();
    if (wire.pager().size() > 0) {
      first = MemorySegment.ofArray(new byte[Header.pageSize(wire.header)]);
      wire.pager().read(0, first);
    }
    Header.setFormat(first, target);
    connection.changes.write(0, first);
    connection.changes.prepare(null);
    connection.commit();
    wire.forget();
  }

  private void removeLog(Wire wire) throws StorageException {
    Stack stack = wire.stack;
    if (stack.file.moved()) {
      throw Stack.moved(stack.path);
    }
    wire.take(LockLevel.EXCLUSIVE, "leave WAL mode on");
    wire.endPager();
    var _ = wire.pager().checkpoint(CheckpointMode.FULL, connection.settings, Duration.ZERO);
    stack.closeLog();
    if (SideFiles.hasLog(stack)) {
      throw new StorageException(
          ResultCode.BUSY, "cannot leave WAL mode on " + stack.path + ": its log is still in use");
    }
    wire.beginOn(stack.rollback(connection.inFlight()), Format.ROLLBACK, connection.settings);
    connection.format = Format.ROLLBACK;
  }
}
