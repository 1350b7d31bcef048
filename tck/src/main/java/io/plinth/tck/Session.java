package io.plinth.tck;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.util.Objects.requireNonNull;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** One connection to a test database. It calls a pager in the order that the runtime does. */
final class Session {
  private final Stack stack;
  private final DatabaseLock lock;
  private final Settings settings;
  private @Nullable Pager pager;
  private boolean reading;

  Session(Stack stack, DatabaseLock lock, Settings settings) {
    this.stack = stack;
    this.lock = lock;
    this.settings = settings;
  }

  Pager pager() {
    return requireNonNull(pager);
  }

  LockLevel level() {
    return lock.level();
  }

  private Pager share() throws StorageException {
    if (!lock.lock(LockLevel.SHARED)) {
      throw new StorageException(ResultCode.BUSY, Stack.PATH + " is locked");
    }
    if (pager == null) {
      pager = stack.store().pager(lock);
    }
    return pager;
  }

  /** Returns whether the pager reported a change. */
  boolean beginRead() throws StorageException {
    try {
      boolean changed = share().beginRead(settings);
      reading = true;
      return changed;
    } finally {
      if (!reading) {
        lock.unlock(LockLevel.NONE);
      }
    }
  }

  boolean beginWrite(boolean advance) throws StorageException {
    return pager().beginWrite(settings, advance);
  }

  /** Goes from no transaction to one that may write. */
  void begin() throws StorageException {
    beginRead();
    beginWrite(true);
    pager().lockForCommit();
  }

  /** Writes the pages in which two states differ, in the first one's page size. */
  void change(Image from, Image to) throws StorageException {
    int size = from.pageSize();
    byte[] old = from.bytes();
    byte[] bytes = to.bytes();
    // One buffer is reused, to catch a pager that keeps it instead of copying it.
    MemorySegment page = MemorySegment.ofArray(new byte[size + 1]).asSlice(1);
    for (int at = 0; at < bytes.length; at += size) {
      if (at >= old.length || !Arrays.equals(old, at, at + size, bytes, at, at + size)) {
        MemorySegment.copy(bytes, at, page, JAVA_BYTE, 0, size);
        pager().write(at, page);
        page.fill((byte) 0x55);
      }
    }
    if (pager().size() > bytes.length) {
      pager().truncate(bytes.length);
    }
  }

  /** Commits, and stays in the read transaction. */
  void commit() throws StorageException {
    pager().prepare(null);
    pager().commit();
    pager().awaitDurable();
  }

  /** Ends the read transaction, if there is one. No write transaction is open. */
  void end() throws StorageException {
    try (lock) {
      if (reading) {
        reading = false;
        pager().endRead();
      }
    }
  }

  /** Ends any transaction. */
  void abandon() throws StorageException {
    try {
      if (reading) {
        pager().rollback();
      }
    } finally {
      end();
    }
  }

  /** Runs a whole write transaction, and returns the new state. */
  Image transact(Image from, Image to) throws StorageException {
    begin();
    change(from, to);
    commit();
    end();
    return to;
  }

  Checkpointed checkpoint(CheckpointMode mode) throws StorageException {
    try (lock) {
      return share().checkpoint(mode, settings, Duration.ofSeconds(10));
    }
  }

  /** What the open transaction sees. */
  byte[] visible() throws StorageException {
    byte[] bytes = Checks.dirty(Math.toIntExact(pager().size()));
    MemorySegment whole = MemorySegment.ofArray(bytes);
    for (int at = 0; at < bytes.length; at += 65_536) {
      pager().read(at, whole.asSlice(at, Math.min(65_536, bytes.length - at)));
    }
    return bytes;
  }

  /** Runs a whole read transaction. */
  byte[] read() throws StorageException {
    beginRead();
    try {
      return visible();
    } finally {
      end();
    }
  }

  void assertSees(Image expected, String when) throws StorageException {
    assertArrayEquals(expected.bytes(), reading ? visible() : read(), "the image " + when);
  }
}
