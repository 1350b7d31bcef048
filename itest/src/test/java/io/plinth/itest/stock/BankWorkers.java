package io.plinth.itest.stock;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import org.sqlite.SQLiteException;

/** The threads that one process has working on a {@link Bank}. */
final class BankWorkers {
  enum Role {
    /** Moves money, with a pause between transactions. It rolls some back, and spills some. */
    TELLER,
    /** Moves money without a pause, and takes a time-out for a failure. */
    HOG,
    /** Checks that every snapshot is whole, and no older than the last. */
    AUDITOR,
    /** Checkpoints, in every mode. */
    CHECKPOINTER
  }

  private static final List<String> MODES = List.of("passive", "full", "restart", "truncate");

  private final List<Thread> threads = new ArrayList<>();
  private final AtomicReference<Throwable> failure = new AtomicReference<>();
  private volatile boolean dismissed;

  /**
   * Starts a worker.
   *
   * @param tally a file named by the worker's number, where it acknowledges each finished job
   */
  void hire(Role role, String url, String tally, String seed) {
    Runnable work =
        () -> {
          try (Connection connection = DriverManager.getConnection(url);
              RandomAccessFile acknowledged = new RandomAccessFile(tally, "rw")) {
            int number = Integer.parseInt(Path.of(tally).getFileName().toString());
            Random random = new Random(Long.parseLong(seed) + number);
            new Worker(role, connection, number, random).work(acknowledged);
          } catch (Throwable e) {
            failure.compareAndSet(null, e);
          }
        };
    threads.add(Thread.ofPlatform().daemon().start(work));
  }

  void check() {
    Throwable first = failure.get();
    if (first != null) {
      throw new IllegalStateException("a worker failed: " + first, first);
    }
  }

  void dismiss() throws InterruptedException {
    dismissed = true;
    for (Thread thread : threads) {
      thread.join();
    }
    threads.clear();
    dismissed = false;
    try {
      check();
    } finally {
      failure.set(null);
    }
  }

  private final class Worker {
    private final Role role;
    private final Connection connection;
    private final int number;
    private final Random random;
    private long done;
    private long movesSeen;
    private boolean inTransaction;

    /** Kept, because Plinth locks in another way for a statement that has written before. */
    private PreparedStatement beginImmediate;

    Worker(Role role, Connection connection, int number, Random random) {
      this.role = role;
      this.connection = connection;
      this.number = number;
      this.random = random;
    }

    private String ask(String sql) throws SQLException {
      return Commands.ask(connection, sql);
    }

    void work(RandomAccessFile acknowledged) throws SQLException, IOException {
      ask("pragma cache_size=10");
      if (role != Role.HOG) {
        // Stock's longer waits are asleep for most of the time, which would thin out the races.
        ask("pragma busy_timeout=20");
      }
      while (!dismissed) {
        if (attempt()) {
          acknowledged.seek(0);
          acknowledged.write(ByteBuffer.allocate(8).putLong(++done).array());
        }
        if (role != Role.HOG) {
          LockSupport.parkNanos(random.nextInt(role == Role.CHECKPOINTER ? 30_000_000 : 2_000_000));
        }
      }
    }

    private boolean attempt() throws SQLException {
      try {
        return switch (role) {
          case TELLER, HOG -> transfer();
          case AUDITOR -> audit();
          case CHECKPOINTER ->
              ask("pragma wal_checkpoint(" + MODES.get(random.nextInt(4)) + ")").startsWith("0|");
        };
      } catch (SQLiteException e) {
        if (role == Role.HOG || !e.getResultCode().name().startsWith("SQLITE_BUSY")) {
          throw e;
        }
        if (inTransaction) {
          end("rollback");
        }
        return false;
      }
    }

    private void begin(String sql) throws SQLException {
      ask(sql);
      inTransaction = true;
    }

    private void beginImmediate() throws SQLException {
      if (beginImmediate == null) {
        beginImmediate = connection.prepareStatement("begin immediate");
      }
      try {
        beginImmediate.executeUpdate();
      } catch (SQLException e) {
        beginImmediate.close();
        beginImmediate = null;
        throw e;
      }
      inTransaction = true;
    }

    private void end(String sql) throws SQLException {
      ask(sql);
      inTransaction = false;
    }

    private boolean transfer() throws SQLException {
      boolean keep = role == Role.HOG || random.nextInt(6) > 0;
      int from = random.nextInt(Bank.ACCOUNTS);
      int to = random.nextInt(Bank.ACCOUNTS);
      int amount = 1 + random.nextInt(100);
      String move = "update account set balance=balance+(%d), moves=moves+1 where id=%d";
      if (role == Role.HOG || random.nextInt(4) > 0) {
        beginImmediate();
      } else {
        begin("begin");
      }
      ask(move.formatted(-amount, from));
      ask(
          "insert into ledger values(%d,%d,%d,%d,%d)"
              .formatted(number, keep ? done + 1 : -1, from, to, amount));
      if (role == Role.TELLER && random.nextInt(8) == 0) {
        ask("update account set filler=randomblob(1500)");
      }
      ask(move.formatted(amount, to));
      end(keep ? "commit" : "rollback");
      return keep;
    }

    private boolean audit() throws SQLException {
      begin("begin");
      long entries = Long.parseLong(ask("select count(*) from ledger"));
      String totals = ask("select sum(balance), sum(moves) from account");
      end("commit");
      if (!totals.equals("0|" + 2 * entries) || 2 * entries < movesSeen) {
        throw new IllegalStateException(
            "saw %s for %d entries, after %d moves".formatted(totals, entries, movesSeen));
      }
      movesSeen = 2 * entries;
      return true;
    }
  }
}
