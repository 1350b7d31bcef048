package io.plinth.bench;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.SplittableRandom;

/** One connection to the benchmark's table: rows of about 100 bytes, with one index. */
final class Table implements AutoCloseable {
  static final String WAL_NORMAL = "journal_mode=wal&synchronous=normal";
  static final String WAL_FULL = "journal_mode=wal&synchronous=full";
  static final String ROLLBACK_FULL = "journal_mode=delete&synchronous=full";

  static final String ENCRYPTED = "&cipher=sqlcipher&legacy=4&key=benchmark";
  static final String CHECKSUMS = "&codec=checksum";

  private static final String PAYLOAD = "x".repeat(84);

  private final Connection connection;
  private final PreparedStatement insert;
  private final PreparedStatement select;
  private final SplittableRandom random = new SplittableRandom(1);

  /** Opens the database, creating the table if need be. */
  Table(Side side, Path file, String parameters) throws SQLException {
    connection = side.connect(file, parameters);
    run("create table if not exists t(id integer primary key, k integer, v text)");
    run("create index if not exists by_k on t(k)");
    insert = connection.prepareStatement("insert into t(k, v) values(?, ?)");
    select = connection.prepareStatement("select v from t where id = ?");
  }

  /** Makes a database of this many rows with stock SQLite, so that both sides get the same file. */
  static void create(Path file, String parameters, int rows) throws SQLException {
    Side maker = parameters.contains(CHECKSUMS) ? Side.PLINTH : Side.STOCK; // Stock has none.
    try (Table table = new Table(maker, file, parameters)) {
      table.run(
          ("with recursive n(i) as (select 1 union all select i+1 from n where i < %d)"
                  + " insert into t(k, v) select i * 2654435761 %% 1000003, '%s' from n order by 1")
              .formatted(rows, PAYLOAD));
    }
  }

  void run(String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  /** Removes the later rows, and leaves no work pending. */
  void cutBackTo(int rows) throws SQLException {
    run("delete from t where id > " + rows);
    run("vacuum");
    run("pragma wal_checkpoint(restart)");
    flush();
  }

  /** Each pragma is unknown, and so ignored, without its module. */
  void flush() throws SQLException {
    run("pragma async_flush");
    run("pragma replica_sync");
  }

  void insert() throws SQLException {
    bind();
    insert.executeUpdate();
  }

  private void bind() throws SQLException {
    insert.setInt(1, random.nextInt(1_000_003));
    insert.setString(2, PAYLOAD);
  }

  void insertInOneTransaction(int rows) throws SQLException {
    connection.setAutoCommit(false);
    for (int i = 0; i < rows; i++) {
      bind();
      insert.addBatch();
    }
    insert.executeBatch();
    connection.setAutoCommit(true);
  }

  /** Reads a random one of the first rows. */
  void read(int rows) throws SQLException {
    select.setInt(1, 1 + random.nextInt(rows));
    try (ResultSet row = select.executeQuery()) {
      if (!row.next() || row.getString(1).length() != PAYLOAD.length()) {
        throw new SQLException("a row is missing or wrong");
      }
    }
  }

  @Override
  public void close() throws SQLException {
    connection.close();
  }
}
