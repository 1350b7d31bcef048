package io.plinth.jdbc.file;

import io.plinth.runtime.internal.DriverSession;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A connection's place in the order of its main database's transactions.
 *
 * <p>In auto-commit mode a transaction is not always one call. A batch or script commits many
 * times, and has to renew its place. A write with {@code RETURNING} commits only when its result
 * set ends, and keeps its place until then. So does a connection that commits while it reads.
 */
public final class OrderPlace {
  private enum State {
    NONE,
    TAKEN,
    /** Its transaction has committed, and the call goes on. */
    SPENT,
    /** The call has returned, and its transaction is still writing. */
    LEFT_TO_CURSOR,
    /** It has committed under an open cursor, and may go on to write again. */
    READING_ON
  }

  private final ConnectionFiles files;
  private final @Nullable DriverSession main;
  private State state = State.NONE;

  OrderPlace(ConnectionFiles files, @Nullable DriverSession main) {
    this.files = files;
    this.main = main;
  }

  /** Called before a write, which may first end the open cursor of its last execution. */
  public void beforeWrite() {
    if (state == State.LEFT_TO_CURSOR) {
      state = State.TAKEN;
    }
  }

  /** Tells whether the connection has a place. */
  public boolean isTaken() {
    return state != State.NONE;
  }

  /**
   * Waits for a place.
   *
   * @param query identifies the query that the transaction starts with; 0 if it starts by writing
   * @param queryTimeout zero for none
   */
  public void take(int query, Duration queryTimeout) {
    state = State.TAKEN;
    DriverSession session = files.main();
    if (session != null) {
      // With a cursor open it has read already, and could hold up those that it waits for.
      Duration limit = session.inTransaction() ? Duration.ZERO : files.busyTimeout();
      // Spring gives all the time that the transaction has left, and fails it once that is up.
      session.awaitOrder(query, limit, queryTimeout.isZero() ? limit : queryTimeout.dividedBy(4));
    }
  }

  /** Called before the engine locks a file in order to read it. */
  void beforeTransaction(DriverSession session) {
    if (state == State.SPENT && session.equals(main) && !session.inTransaction()) {
      state = State.TAKEN;
      // Here a virtual thread would keep its carrier from those that it waits for.
      session.renewOrder(Thread.currentThread().isVirtual() ? Duration.ZERO : files.busyTimeout());
    }
  }

  /** Called when a write transaction on a file has ended, in whatever way. */
  void afterWrite(DriverSession session, boolean committed) {
    if (!session.equals(main)) {
      return;
    }
    if (state == State.LEFT_TO_CURSOR) {
      leave();
    } else if (state == State.TAKEN && committed) {
      state = State.SPENT;
    }
  }

  /** Called when the engine has stopped reading a file. */
  void afterRead(DriverSession session) {
    if (state == State.READING_ON && session.equals(main)) {
      leave();
    }
  }

  /** Called after a call that has left no {@code BEGIN} or {@code SAVEPOINT} in effect. */
  public void afterAutoCommit() {
    if (state == State.NONE) {
      return;
    }
    if (main != null && main.writing()) {
      state = State.LEFT_TO_CURSOR;
    } else if (state != State.TAKEN && files.readsOn() && main != null && main.inTransaction()) {
      state = State.READING_ON;
    } else {
      leave();
    }
  }

  private void leave() {
    state = State.NONE;
    if (main != null) {
      main.leaveOrder();
    }
  }
}
