package io.plinth.runtime.internal.transaction;

import io.plinth.api.PageCodec;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.wiring.CodecChoice;

/** Finds out whether a session's key file still holds its key. A copy would read it afresh. */
final class KeyCheck {
  private KeyCheck() {}

  static void run(Transaction transaction, Deadline limit) throws StorageException {
    CodecChoice choice = transaction.codec;
    if (choice == null) {
      return;
    }
    boolean idle = !transaction.reading();
    try {
      transaction.beginRead(limit, Plain.READ);
      if (transaction.reader().pager() instanceof CodecPager pager && pager.size() > 0) {
        readWith(choice.open(transaction.database, true), pager, transaction.database.path);
      }
    } finally {
      if (idle) {
        transaction.end();
      }
    }
  }

  private static void readWith(PageCodec fresh, CodecPager pager, String path)
      throws StorageException {
    try {
      pager.requireReadableBy(fresh);
    } catch (StorageException e) {
      if (e.code() != ResultCode.NOTADB) {
        throw e;
      }
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot copy "
              + path
              + ": its key_file no longer holds its key, so the copy would get another. Put the key"
              + " back, or give the copy a key in its URI",
          e);
    }
  }
}
