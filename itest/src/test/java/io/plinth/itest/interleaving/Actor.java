package io.plinth.itest.interleaving;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Connection;
import java.sql.SQLException;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Consumer;
import org.sqlite.SQLiteException;

/** A connection with its own thread, which takes one step at a time and may be held up in it. */
final class Actor implements AutoCloseable {
  private static final ThreadLocal<Actor> CURRENT = new ThreadLocal<>();

  final String name;
  final Kind kind;
  final Queue<Throwable> failures = new ConcurrentLinkedQueue<>();

  private final Callable<Connection> source;
  private final History history;
  private final LogSyncs syncs;
  private final Consumer<String> trace;
  private final BlockingQueue<Step> steps = new LinkedBlockingQueue<>();
  private final Thread thread;
  private Connection connection;
  private volatile History.Transaction transaction;
  private volatile State state = State.IDLE;

  enum Kind {
    STOCK,
    PLINTH_FULL,
    PLINTH_NORMAL
  }

  private enum State {
    IDLE,
    ASKED,
    WORKING
  }

  interface Step {
    void on(Actor actor) throws Exception;
  }

  Actor(
      String name,
      Kind kind,
      Callable<Connection> source,
      History history,
      LogSyncs syncs,
      Consumer<String> trace)
      throws Exception {
    this.name = name;
    this.kind = kind;
    this.source = source;
    this.history = history;
    this.syncs = syncs;
    this.trace = trace;
    connection = source.call();
    thread = Thread.ofPlatform().daemon().name(name).start(this::serve);
  }

  /** Tells the history that the calling thread's transaction is writing its frames. */
  static void noteLogWrite() {
    Actor actor = CURRENT.get();
    if (actor != null && actor.transaction != null) {
      actor.transaction.holdsLock();
    }
  }

  boolean idle() {
    return state == State.IDLE;
  }

  boolean inTransaction() {
    return transaction != null;
  }

  /** Tells whether it has finished its step, or waits for something. */
  boolean atRest() {
    State now = state;
    return now == State.IDLE
        || (now == State.WORKING && thread.getState() != Thread.State.RUNNABLE);
  }

  void start(Step step) {
    state = State.ASKED;
    steps.add(step);
  }

  private void serve() {
    CURRENT.set(this);
    try {
      while (true) {
        Step step = steps.take();
        state = State.WORKING;
        try {
          attempt(step);
        } catch (Throwable e) {
          failures.add(e);
          transaction = null;
        }
        state = State.IDLE;
      }
    } catch (InterruptedException closed) {
      Thread.currentThread().interrupt();
    }
  }

  private void attempt(Step step) throws Exception {
    try {
      step.on(this);
    } catch (SQLiteException e) {
      requireExpected(e);
      // An error of the rollback says that the transaction has ended already.
      assertThat(outcome(connection, "rollback")).isIn("done", "SQLITE_ERROR");
      transaction = null;
    }
  }

  private void requireExpected(SQLiteException error) throws SQLiteException {
    String code = error.getResultCode().name();
    say(code);
    if (!code.startsWith("SQLITE_BUSY")
        && !(code.equals("SQLITE_IOERR_FSYNC") && syncs.anyFailed())) {
      throw error;
    }
  }

  private void say(String what) {
    trace.accept(history.now() + " " + name + ": " + what);
  }

  private String ask(String sql) throws SQLException {
    say(sql);
    return one(connection, sql);
  }

  private void record() {
    transaction = history.begin(name, kind == Kind.PLINTH_FULL);
  }

  void begin(String mode) throws SQLException {
    record();
    ask("begin " + mode);
  }

  /** Takes the step as a transaction of its own, in auto-commit mode. */
  void alone(Step step) throws Exception {
    record();
    step.on(this);
    acknowledge();
  }

  /** Reads a table. Plinth takes queries with different tags for different kinds of transaction. */
  void read(int table, long tag) throws SQLException {
    String[] row = ask("select n, filler, %d from t%d".formatted(tag, table)).split("\\|", -1);
    say("read " + row[0]);
    if (!row[1].replace(row[0] + ",", "").isEmpty()) {
      throw new AssertionError("the pages of t" + table + " are from different commits");
    }
    transaction.read(table, Long.parseLong(row[0]));
  }

  /** Gives a table a value that nothing has had, and a filler that repeats it. */
  void write(int table, int repeats) throws SQLException {
    long value = history.now();
    ask(
        "update t%d set n = %d, filler = replace(printf('%%.%dc', 'x'), 'x', '%2$d,')"
            .formatted(table, value, repeats));
    transaction.wrote(table, value);
    if (kind == Kind.STOCK) {
      transaction.holdsLock();
    }
  }

  void commit() throws SQLException {
    ask("commit");
    acknowledge();
  }

  private void acknowledge() {
    transaction.committed();
    transaction = null;
    say("done");
  }

  void rollback() throws SQLException {
    ask("rollback");
    transaction = null;
  }

  void checkpoint(String mode) throws SQLException {
    say(ask("pragma wal_checkpoint(" + mode + ")"));
  }

  void reconnect() throws Exception {
    say("reconnect");
    Connection old = connection;
    connection = source.call();
    old.close();
  }

  @Override
  public void close() throws SQLException {
    thread.interrupt();
    try {
      connection.close();
    } catch (SQLiteException e) {
      requireExpected(e); // It may be the first to hear that a checkpoint has failed.
    }
  }
}
