package io.plinth.runtime.internal.transaction;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Journal.Format;
import io.plinth.api.Pager;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.internal.Coding;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.lock.TransactionOrder;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.uri.Spelling;
import io.plinth.runtime.internal.wiring.CodecChoice;
import io.plinth.runtime.internal.wiring.Database;
import io.plinth.runtime.internal.wiring.Databases;
import io.plinth.runtime.internal.wiring.Header;
import io.plinth.runtime.internal.wiring.Stack;
import io.plinth.runtime.internal.wiring.StackPlan;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A session: checks each call, takes the mutex, and sees that a failure leaves nothing half done.
 * The calls that every transaction makes are spelt out, where a lambda would be allocated.
 */
final class PageSession implements DriverSession {
  private static final long LOCK_BYTES = 1L << 30;

  final Transaction transaction;
  private final Database database;
  private final boolean created;
  private final boolean ordered;

  interface Call<T> {
    T run() throws StorageException;
  }

  interface StackTask {
    void run(Stack stack) throws StorageException;
  }

  PageSession(Databases.Joined<Transaction> joined, StackPlan plan) {
    this.transaction = joined.member();
    this.database = transaction.database;
    this.created = joined.created();
    this.ordered = plan.ordered();
    transaction.settings = Settings.DEFAULT.withReadOnly(joined.readOnly());
  }

  @Override
  public boolean awaitsFollower() {
    return transaction.awaitsFollower;
  }

  @Override
  public void awaitFollower() throws StorageException {
    if (!transaction.awaitsFollower) {
      return;
    }
    transaction.awaitsFollower = false;
    try {
      onStack(Stack::awaitFollower);
    } catch (StorageException e) {
      throw new StorageException(
          e.code(),
          "the transaction is committed in %s, so do not repeat it, but %s"
              .formatted(path(), e.getMessage()),
          e);
    }
  }

  @Override
  public Optional<Coding> coding() {
    return Optional.ofNullable(transaction.codec).map(CodecChoice::coding);
  }

  @Override
  public void rekey(Map<String, String> key, Duration wait) throws StorageException {
    run(
        () -> {
          transaction.requireIdle("change the key of");
          new Rekeying(transaction, wait).run(key);
        });
  }

  @Override
  public String path() {
    return database.path;
  }

  @Override
  public DatabaseInfo info() {
    return database.info();
  }

  @Override
  public String explainEmpty() {
    return "The database %s has no tables%s.%s Open it with mode=rw to refuse a file that is missing."
        .formatted(
            path(),
            created ? ": this connection created it" : ", and was there before this connection",
            Spelling.otherCase(path()));
  }

  @Override
  public Optional<String> obstacle(boolean readers) {
    return Obstacle.of(transaction, readers);
  }

  @Override
  public Settings settings() {
    return transaction.settings;
  }

  @Override
  public void configure(Settings settings) {
    transaction.settings = settings.withReadOnly(transaction.settings.readOnly());
  }

  @Override
  public void keepLocks(boolean keep) {
    transaction.keepLocks(keep);
  }

  @Override
  public void releaseKeptLocks() throws StorageException {
    if (transaction.locking.mayHoldLocks()) {
      run(transaction::releaseKeptLocks);
    }
  }

  @Override
  public boolean keepsLocks() {
    return transaction.locking.exclusive();
  }

  @Override
  public Format format() {
    return transaction.format;
  }

  @Override
  public void look(Duration wait) throws StorageException {
    boolean seen = version() > 0;
    if (seen && transaction.locking.mayHoldLocks()) {
      return;
    }
    try {
      run(() -> transaction.look(seen ? Deadline.NOW : Deadline.after(wait)));
    } catch (StorageException e) {
      if (!seen || !e.code().isBusy()) {
        throw e;
      }
    }
  }

  @Override
  public long version() {
    return transaction.version;
  }

  @Override
  public boolean inTransaction() {
    return transaction.reading();
  }

  @Override
  public boolean writing() {
    return transaction.writing();
  }

  @Override
  public @Nullable StorageException lost() {
    transaction.mutex.lock(); // A swap may be half way through taking the transaction away.
    try {
      return transaction.isClosed() ? transaction.closedError() : transaction.lost();
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public boolean revoked() {
    return transaction.revoked;
  }

  @Override
  public void awaitOrder(int query, Duration limit, Duration limitIfUnsure) {
    if (!ordered || settings().readOnly()) {
      return;
    }
    if (transaction.place.enter(query, limit, limitIfUnsure, transaction.inFlight())) {
      database.counters.lockWaits.incrementAndGet();
    }
    if (transaction.place.leads()) {
      database.writers.awaitGap(); // Once it has read, it could not let another process go first.
    }
  }

  @Override
  public void renewOrder(Duration limit) {
    // Those who would go first could not get past the locks that this session keeps.
    if (ordered
        && !transaction.locking.mayHoldLocks()
        && transaction.place.renew(limit, transaction.inFlight())) {
      database.counters.lockWaits.incrementAndGet();
    }
  }

  @Override
  public void leaveOrder() {
    transaction.place.leave();
  }

  @Override
  public void beginRead(Duration wait) throws StorageException {
    TransactionOrder.Place place = transaction.place;
    beginRead(
        Deadline.after(wait),
        place.leads() ? new Purpose.ReadThenWrite(place.patience()) : Plain.READ);
  }

  @Override
  public void beginReadToWrite() throws StorageException {
    database.writers.awaitGap();
    beginRead(Deadline.NOW, Plain.WRITE);
  }

  private void beginRead(Deadline limit, Purpose purpose) throws StorageException {
    enter();
    try {
      if (transaction.locking.claimsLog() && !transaction.reading()) {
        transaction.retries.whileBusy(
            limit, () -> transaction.beginAndRun(purpose, this::claimLog));
      }
      transaction.beginRead(limit, purpose);
      transaction.locking.used(format());
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  private void claimLog() throws StorageException {
    if (format() == Format.WAL) {
      transaction.reader().keepOthersOut("read");
    }
  }

  @Override
  public void beginWrite(Duration wait) throws StorageException {
    enter();
    try {
      if (!transaction.writing()) {
        transaction.beginWrite(Deadline.after(wait));
      }
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public void restartWrite() throws StorageException {
    change(transaction::restartWrite);
  }

  @Override
  public void expectToReadOn(boolean expected) {
    transaction.turn.readsOn = expected;
  }

  @Override
  public void guardSwaps(SwapGuard guard) {
    transaction.retries.guard = guard;
  }

  @Override
  public boolean awaitReadable(Duration wait, Attempts attempts) throws StorageException {
    return new SplitWait(this, transaction, wait, attempts).untilReadable();
  }

  @Override
  public boolean awaitWrite(Duration wait, Attempts attempts) throws StorageException {
    return new SplitWait(this, transaction, wait, attempts).untilWriting();
  }

  @Override
  public void lockForCommit(Duration wait) throws StorageException {
    enter();
    try {
      Pager pager = transaction.writer().pager();
      if (wait.isPositive()) {
        transaction.retries.whileBusy(Deadline.after(wait), pager::lockForCommit);
      } else {
        pager.lockForCommit();
      }
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public void awaitDurable() throws StorageException {
    change(() -> transaction.reader().pager().awaitDurable());
  }

  @Override
  public long size() throws StorageException {
    enter();
    try {
      return transaction.reader().pager().size();
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public int pageSize() throws StorageException {
    int size =
        call(
            () ->
                transaction.writing()
                    ? transaction.changes.pageSize()
                    : transaction.reader().header.pageSize());
    return size == 0 ? transaction.newPageSize() : size;
  }

  @Override
  public void readPage(long number, MemorySegment into) throws StorageException {
    read(position(number, pageSize(), into), into);
  }

  @Override
  public void writePage(long number, MemorySegment page) throws StorageException {
    long position = position(number, size() == 0 ? page.byteSize() : pageSize(), page);
    try {
      write(position, page, false);
    } catch (StorageException e) {
      throw writing() ? e : Sessions.endAfter(List.of(this), e);
    }
  }

  private static long position(long number, long pageSize, MemorySegment buffer) {
    if (number < 1 || number >= 1L << 32 || buffer.byteSize() != pageSize) {
      throw new IllegalArgumentException(
          "no page %d of %d bytes: pages have %d".formatted(number, buffer.byteSize(), pageSize));
    }
    return (number - 1) * pageSize;
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    enter();
    try {
      SessionPager pager = transaction.reader();
      if (position + into.byteSize() <= Header.SIZE && !transaction.writing()) {
        into.copyFrom(pager.header.memory.asSlice(position, into.byteSize()));
      } else {
        pager.pager().read(position, into);
      }
    } catch (Transaction.NoTransaction misuse) {
      throw misuse;
    } catch (RuntimeException | Error e) {
      // A read changes nothing, so the transaction can go on, and its other cursors with it.
      database.recycle();
      throw StorageException.from(e, path());
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public boolean keepsOriginals() throws StorageException {
    enter();
    try {
      return transaction.writer().pager().originals().isPresent();
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public void readOriginal(long position, MemorySegment page) throws StorageException {
    run(
        () -> {
          Pager pager = transaction.reader().pager();
          if (transaction.writing()) {
            pager.originals().orElseThrow().read(position, page);
          } else {
            pager.read(position, page);
          }
        });
  }

  @Override
  public void write(long position, MemorySegment page, boolean unused) throws StorageException {
    long size = page.byteSize();
    if (position < 0 || position == LOCK_BYTES || size < 512 || Long.bitCount(size) != 1) {
      throw new IllegalArgumentException(size + " bytes at " + position + " are not a page");
    }
    boolean locked = false;
    enter();
    try {
      transaction.writer().pager().lockForCommit();
      locked = true;
      transaction.changes.write(position, page, unused);
    } catch (StorageException e) {
      if (locked) {
        transaction.undoAfter(e);
      }
      throw e;
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public void truncate(long size) throws StorageException {
    int pageSize = pageSize();
    if (size != size() && (size < pageSize || size % pageSize != 0)) {
      throw new IllegalArgumentException(size + " bytes are not some pages of " + pageSize);
    }
    cut(size);
  }

  @Override
  public void cut(long size) throws StorageException {
    lockForCommit(Duration.ZERO);
    change(() -> transaction.writer().pager().truncate(size));
  }

  @Override
  public void commit() throws StorageException {
    Sessions.commit(List.of(this));
  }

  @Override
  public Commit prepare(List<DriverSession> sessions) throws StorageException {
    return TwoPhaseCommit.prepare(sessions);
  }

  @Override
  public void rollback() throws StorageException {
    enter();
    try {
      transaction.rollback();
    } catch (StorageException | RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public void end() throws StorageException {
    enter();
    try {
      transaction.end();
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  @Override
  public void convert(Format format, Duration wait) throws StorageException {
    run(
        () -> {
          transaction.requireIdle("change the journal of");
          new Conversion(transaction, format).run(Deadline.after(wait));
        });
  }

  @Override
  public Checkpointed checkpoint(CheckpointMode mode, Duration wait) throws StorageException {
    return call(() -> Checkpointing.run(transaction, mode, Deadline.after(wait)));
  }

  @Override
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    return call(
        () -> {
          Optional<String> answer = transaction.withStack(s -> s.control(name, value));
          if (answer.isPresent()
              && value != null
              && database.registry.parameters().contains(name)) {
            database.parameters.set(name, value);
          }
          return answer;
        });
  }

  @Override
  public void peek(MemorySegment into) throws StorageException {
    onStack(stack -> stack.file.read(0, into));
  }

  @Override
  public long peekSize() throws StorageException {
    return call(() -> transaction.withStack(stack -> stack.file.size()));
  }

  @Override
  public void close() throws StorageException {
    leaveOrder();
    transaction.close();
  }

  /** Runs something after whose failure the transaction cannot be trusted. */
  private void change(Retries.Attempt attempt) throws StorageException {
    enter();
    try {
      attempt.run();
    } catch (StorageException | RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  private void run(Retries.Attempt attempt) throws StorageException {
    var _ =
        call(
            () -> {
              attempt.run();
              return true;
            });
  }

  void onStack(StackTask task) throws StorageException {
    var _ =
        call(
            () ->
                transaction.withStack(
                    stack -> {
                      task.run(stack);
                      return true;
                    }));
  }

  <T> T call(Call<T> call) throws StorageException {
    enter();
    try {
      return call.run();
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      transaction.mutex.unlock();
    }
  }

  /** Takes the mutex, unless it throws. */
  private void enter() throws StorageException {
    transaction.mutex.lock();
    if (transaction.isClosed()) {
      transaction.mutex.unlock();
      throw transaction.closedError();
    }
  }

  /** Ends the transaction after a failure, and returns the error to report. */
  private StorageException abandon(Throwable thrown) {
    if (thrown instanceof Transaction.NoTransaction misuse) {
      throw misuse;
    }
    return transaction.abandon(thrown);
  }
}
