package io.plinth.runtime.internal.transaction;

import io.plinth.api.Journal.Format;
import io.plinth.api.PageCodec;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.wiring.CodecChoice;
import io.plinth.runtime.internal.wiring.Header;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Map;

/**
 * Stores every page under a new key, in one rollback transaction. Playing a journal back needs no
 * key, so a crash leaves the whole file under one key or the other. A log is left out of it,
 * because it would keep pages that the old key opens.
 */
final class Rekeying {
  private static final long LOCK_BYTES = 1L << 30;

  private final Transaction transaction;
  private final String path;
  private final Duration wait;

  Rekeying(Transaction transaction, Duration wait) {
    this.transaction = transaction;
    this.path = transaction.database.path;
    this.wait = wait;
  }

  void run(Map<String, String> key) throws StorageException {
    CodecChoice old = transaction.codec;
    if (old == null || !old.coding().confidential()) {
      throw new StorageException(
          ResultCode.ERROR,
          "cannot change the key of " + path + ": it has none. Encrypt it with plinth copy");
    }
    CodecChoice next = old.withKey(key);
    Format format;
    try {
      transaction.beginRead(Deadline.after(wait), Plain.READ);
      format = transaction.format;
      var _ = next.open(transaction.database, true); // A bad key is refused before any change.
    } finally {
      transaction.end();
    }
    Settings usual = transaction.settings;
    transaction.settings =
        usual.withRollbackMode(RollbackMode.DELETE).withSynchronous(Synchronous.EXTRA);
    try {
      new Conversion(transaction, Format.ROLLBACK).run(Deadline.after(wait));
      try {
        rewrite(next);
      } catch (StorageException e) {
        try {
          new Conversion(transaction, format).run(Deadline.after(wait));
        } catch (StorageException second) {
          e.addSuppressed(second);
        }
        throw e;
      }
      transaction.codec = next;
      transaction.database.follower.codec = next;
      restore(format);
    } finally {
      transaction.settings = usual;
    }
  }

  private void rewrite(CodecChoice next) throws StorageException {
    try {
      transaction.beginWrite(Deadline.after(wait));
      SessionPager session = transaction.writer();
      CodecPager from = (CodecPager) session.pager();
      if (session.format() != Format.ROLLBACK) {
        throw new StorageException(
            ResultCode.BUSY, "cannot change the key of " + path + ": another program is using it");
      }
      if (from.size() == 0) {
        return;
      }
      transaction.retries.whileBusy(Deadline.after(wait), from::lockForCommit);
      PageCodec codec = next.open(transaction.database, true);
      copy(from, from.with(codec), session.header.pageSize());
      from.prepare(null);
      transaction.commit();
    } finally {
      transaction.end();
    }
  }

  private void copy(CodecPager from, CodecPager to, int pageSize) throws StorageException {
    FreeList free = from.freeList();
    MemorySegment page = MemorySegment.ofArray(new byte[pageSize]);
    long size = from.size();
    for (long position = 0; position < size; position += pageSize) {
      if (free.hasLeaf(position / pageSize + 1)) {
        page.fill((byte) 0);
      } else {
        from.read(position, page);
      }
      if (position == 0) {
        Header header = new Header(page);
        header.advanceFrom(header);
      }
      if (position != LOCK_BYTES) {
        to.write(position, page);
      }
      if (position / pageSize % 1024 == 1023) {
        transaction.database.report("rekey", position, size);
      }
    }
    transaction.database.report("rekey", size, size);
  }

  private void restore(Format format) throws StorageException {
    try {
      new Conversion(transaction, format).run(Deadline.after(wait));
    } catch (StorageException e) {
      throw new StorageException(
          e.code(),
          path + " has its new key, but may not be back in its journal mode: " + e.getMessage(),
          e);
    }
  }
}
