package io.plinth.bench;

import com.zaxxer.hikari.HikariDataSource;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Workloads that borrow a connection from HikariCP for each transaction, as an application does.
 */
final class PooledJob implements Job {
  private static final int ROWS = 10_000;
  private static final int CONNECTIONS = 4;

  /** About as many as Spring Data and Hibernate put between an application and its query. */
  private static final int FRAMEWORK_FRAMES = 80;

  private interface Transaction {
    void run(Connection connection) throws SQLException;
  }

  private final HikariDataSource pool = new HikariDataSource();
  private final Transaction transaction;

  private PooledJob(Side side, Path file, String parameters, Transaction transaction)
      throws SQLException {
    Table.create(file, parameters, ROWS);
    pool.setJdbcUrl(side.url(file, parameters));
    pool.setMaximumPoolSize(CONNECTIONS);
    pool.getConnection().close(); // Or the first run would be spent starting the driver.
    this.transaction = transaction;
  }

  /** A transaction that is refused is tried again, and counts only once it has succeeded. */
  static Job readThenWrite(Side side, Path file, String parameters) throws SQLException {
    return new PooledJob(side, file, parameters, PooledJob::increment);
  }

  /** Transactions that only read, on connections that are not marked as read-only. */
  static Job readOnly(Side side, Path file) throws SQLException {
    return new PooledJob(side, file, Table.WAL_FULL, PooledJob::lookUp);
  }

  /** The same on connections that are marked, as by {@code @Transactional(readOnly = true)}. */
  static Job markedReadOnly(Side side, Path file) throws SQLException {
    return new PooledJob(
        side,
        file,
        Table.WAL_FULL,
        connection -> {
          try {
            connection.setReadOnly(true);
          } catch (SQLException refused) {
            if (side == Side.PLINTH) {
              throw refused; // Stock always refuses, and Spring carries on.
            }
          }
          lookUp(connection);
          connection.setReadOnly(false);
        });
  }

  /** Changes a run of rows with a new statement for each, as Hibernate does at a flush. */
  static Job updates(Side side, Path file, int count) throws SQLException {
    return new PooledJob(
        side,
        file,
        Table.WAL_NORMAL,
        connection -> {
          int first = 1 + ThreadLocalRandom.current().nextInt(ROWS - count);
          for (int id = first; id < first + count; id++) {
            update(connection, "update t set v = ? where id = ?", anyRow(), id);
          }
        });
  }

  /**
   * Transactions that only read and are not marked so, as deep in the stack as a framework puts
   * them. Other code has once run their query, and then written.
   */
  static Job readOnlyUnderFramework(Side side, Path file) throws SQLException {
    AtomicBoolean first = new AtomicBoolean(true);
    return new PooledJob(
        side,
        file,
        Table.WAL_FULL,
        connection -> {
          if (first.getAndSet(false)) {
            increment(connection);
          } else {
            lookUpBelow(FRAMEWORK_FRAMES, connection);
          }
        });
  }

  private static void lookUpBelow(int frames, Connection connection) throws SQLException {
    if (frames == 0) {
      lookUp(connection);
    } else {
      lookUpBelow(frames - 1, connection);
    }
  }

  /** Reads every value of every row. */
  static Job fetchAll(Side side, Path file) throws SQLException {
    return new PooledJob(
        side,
        file,
        Table.WAL_FULL,
        connection -> {
          long sum = 0;
          try (PreparedStatement query = connection.prepareStatement("select id, k, v from t");
              ResultSet row = query.executeQuery()) {
            while (row.next()) {
              sum += row.getLong(1) + row.getInt(2) + row.getString(3).length();
            }
          }
          if (sum == 0) {
            throw new SQLException("the rows are missing");
          }
        });
  }

  /** Of 100 transactions, 80 are short reads, 19 read and then write, and one scans the table. */
  static Job application(Side side, Path file) throws SQLException {
    // A thread keeps its draw until it has succeeded, or a refused write would come back as a read.
    ThreadLocal<Integer> draw =
        ThreadLocal.withInitial(() -> ThreadLocalRandom.current().nextInt(100));
    return new PooledJob(
        side,
        file,
        Table.WAL_FULL,
        connection -> {
          int drawn = draw.get();
          if (drawn < 80) {
            lookUp(connection);
          } else if (drawn < 99) {
            increment(connection);
          } else {
            number(connection, "select sum(length(v)) from t where id <> ?", anyRow());
          }
          connection.commit();
          draw.remove();
        });
  }

  private static int anyRow() {
    return 1 + ThreadLocalRandom.current().nextInt(ROWS);
  }

  private static void lookUp(Connection connection) throws SQLException {
    for (int i = 0; i < 3; i++) {
      number(connection, "select k from t where id = ?", anyRow());
    }
  }

  private static void increment(Connection connection) throws SQLException {
    int id = anyRow();
    long next = number(connection, "select k from t where id = ?", id) + 1;
    update(connection, "update t set k = ? where id = ?", next, id);
  }

  private static void update(Connection connection, String sql, long value, int id)
      throws SQLException {
    try (PreparedStatement update = connection.prepareStatement(sql)) {
      update.setLong(1, value);
      update.setInt(2, id);
      update.executeUpdate();
    }
  }

  private static long number(Connection connection, String sql, int id) throws SQLException {
    try (PreparedStatement query = connection.prepareStatement(sql)) {
      query.setInt(1, id);
      try (ResultSet row = query.executeQuery()) {
        if (!row.next()) {
          throw new SQLException("a row is missing");
        }
        return row.getLong(1);
      }
    }
  }

  /** The pool rolls a failed transaction back. */
  @Override
  public void step(int thread) throws SQLException {
    try (Connection connection = pool.getConnection()) {
      try {
        connection.setAutoCommit(false);
      } catch (SQLException e) {
        // When its BEGIN IMMEDIATE fails, stock goes on committing each statement by itself.
        pool.evictConnection(connection);
        throw e;
      }
      transaction.run(connection);
      // This commits. Stock's commit() would begin another transaction, and wait for its lock.
      connection.setAutoCommit(true);
    }
  }

  @Override
  public void close() {
    pool.close();
  }
}
