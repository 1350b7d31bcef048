package io.plinth.bench;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** The kinds of workload. */
final class Jobs {
  private Jobs() {}

  private interface Step {
    void on(Table table) throws SQLException;
  }

  /** Gives each thread its own connection. */
  private static Job pool(
      Side side, Path file, String parameters, int threads, Step step, Step prepare)
      throws SQLException {
    List<Table> tables = new ArrayList<>();
    for (int i = 0; i < threads; i++) {
      tables.add(new Table(side, file, parameters));
    }

    return new Job() {
      @Override
      public void step(int thread) throws SQLException {
        step.on(tables.get(thread));
      }

      @Override
      public void prepare() throws SQLException {
        prepare.on(tables.getFirst());
      }

      @Override
      public void drain() throws SQLException {
        tables.getFirst().flush();
      }

      @Override
      public void close() throws SQLException {
        for (Table table : tables) {
          table.close();
        }
      }
    };
  }

  static Job writers(Side side, Path file, String parameters, int threads) throws SQLException {
    Table.create(file, parameters.replaceAll("&(vfs|replica)=.*", ""), 10_000);
    // Each run starts from the same rows, or the side that has run more would have more index.
    return pool(
        side,
        file,
        parameters,
        threads,
        Table::insert,
        _ -> {
          try (Table idle = new Table(side, file, parameters)) {
            idle.cutBackTo(10_000);
          }
        });
  }

  /** Plinth on both sides, with a replica in a folder on Plinth's. */
  static Job replicatedWriter(Side side, Path file, String parameters) throws SQLException {
    String replica = side == Side.PLINTH ? "&replica=" + file.resolveSibling("replica") : "";
    return writers(Side.PLINTH, file, parameters + replica, 1);
  }

  /** A job that leaves the disk some slack, as most applications do. */
  static Job paced(Job job, int perSecond) {
    return new Job() {
      private long due = System.nanoTime();

      @Override
      public void prepare() throws Exception {
        job.prepare();
      }

      @Override
      public void pace() {
        while (System.nanoTime() - due < 0) {
          Thread.onSpinWait();
        }
        due = System.nanoTime() + 1_000_000_000L / perSecond;
      }

      @Override
      public void step(int thread) throws Exception {
        job.step(thread);
      }

      @Override
      public void close() throws SQLException {
        job.close();
      }
    };
  }

  /** Runs each step on a new virtual thread, as a server does each request. */
  static Job onVirtualThreads(Job job) {
    return new Job() {
      @Override
      public void prepare() throws Exception {
        job.prepare();
      }

      @Override
      public void step(int thread) throws Exception {
        FutureTask<Boolean> request =
            new FutureTask<>(
                () -> {
                  job.step(thread);
                  return true;
                });
        Thread.startVirtualThread(request);
        try {
          request.get();
        } catch (ExecutionException e) {
          throw e.getCause() instanceof SQLException refusal ? refusal : e;
        }
      }

      @Override
      public void close() throws SQLException {
        job.close();
      }
    };
  }

  static Job reads(Side side, Path file, String parameters, int rows) throws SQLException {
    Table.create(file, parameters, rows);
    return pool(side, file, parameters, 1, table -> table.read(rows), _ -> {});
  }

  /** Each row fills a page, so that a large file is quickly made. */
  static Job readsOfWideRows(Side side, Path file, String parameters, int rows)
      throws SQLException, IOException {
    String unlogged = "journal_mode=off&synchronous=normal";
    try (Connection connection = Side.STOCK.connect(file, unlogged);
        Statement statement = connection.createStatement()) {
      statement.execute(
          "create table t(id integer primary key, k integer, v text, padding default"
              + " (zeroblob(3800)))");
    }
    Table.create(file, unlogged, rows);
    keepCached(file);
    return pool(side, file, parameters, 1, table -> table.read(rows), _ -> {});
  }

  /**
   * Maps a file for the rest of this JVM's life. Some systems drop idle pages that nobody has
   * mapped within seconds, and then the workload would measure the disk.
   */
  private static void keepCached(Path file) throws IOException {
    try (FileChannel channel = FileChannel.open(file)) {
      channel.map(FileChannel.MapMode.READ_ONLY, 0, channel.size(), Arena.global()).load();
    }
  }

  /** Each operation fills a new database, and closes it so that no checkpoint is left unpaid. */
  static Job transactions(Side side, Path file, int count, int rows) {
    return new Job() {
      @Override
      public void prepare() throws Exception {
        Files.deleteIfExists(file);
        Table.create(file, Table.WAL_NORMAL, 1);
      }

      @Override
      public void step(int thread) throws SQLException {
        try (Table table = new Table(side, file, Table.WAL_FULL)) {
          for (int i = 0; i < count; i++) {
            table.insertInOneTransaction(rows);
          }
        }
      }

      @Override
      public void close() {}
    };
  }

  /** Each operation opens some connections, and closes them when all have been used. */
  static Job openPool(Side side, Path file, String parameters, int size) throws SQLException {
    Table.create(file, parameters, 10_000);
    return new Job() {
      @Override
      public void prepare() {
        System.gc(); // Or Plinth would still have the key that it derived for the last pool.
      }

      @Override
      public void step(int thread) throws SQLException {
        pool(side, file, parameters, size, _ -> {}, _ -> {}).close();
      }

      @Override
      public void close() {}
    };
  }

  static Job openQueryClose(Side side, Path file, String parameters) throws SQLException {
    Table.create(file, parameters, 10_000);
    side.connect(file, "").close(); // Or the first run would be spent starting the driver.
    return new Job() {
      @Override
      public void step(int thread) throws SQLException {
        try (Connection connection = side.connect(file, "")) {
          queryOnce(connection);
        }
      }

      @Override
      public void close() {}
    };
  }

  private static void queryOnce(Connection connection) throws SQLException {
    try (Statement statement = connection.createStatement();
        ResultSet row = statement.executeQuery("select v from t where id = 1")) {
      if (!row.next()) {
        throw new SQLException("a row is missing");
      }
    }
  }

  /** Leaves a log of about this many frames, as a killed writer would, over 400,000 rows. */
  private static void leaveLog(Path file, int frames) throws SQLException, IOException {
    Path source = file.resolveSibling("source.db");
    Table.create(source, Table.WAL_NORMAL, 400_000);
    Path log = Path.of(source + "-wal");
    try (Table table = new Table(Side.STOCK, source, "synchronous=off&wal_autocheckpoint=0")) {
      for (int i = 0; Files.size(log) < frames * (4096L + 24); i++) {
        table.run(
            "update t set v = '%084d' where id between %d and %d"
                .formatted(i, i % 100 * 2000, i % 100 * 2000 + 2000));
      }
      Files.copy(source, file);
      Files.copy(log, Path.of(file + "-wal"));
    }
    Files.delete(source);
  }

  /** A read-only connection rebuilds the index at each open, and leaves the log for the next. */
  static Job recovery(Side side, Path file, int frames) throws SQLException, IOException {
    leaveLog(file, frames);
    return new Job() {
      @Override
      public void step(int thread) throws SQLException {
        try (Connection connection = side.connect(file, "mode=ro")) {
          queryOnce(connection);
        }
      }

      @Override
      public void close() {}
    };
  }

  static Job readsThroughLog(Side side, Path file, int frames) throws SQLException, IOException {
    leaveLog(file, frames);
    return pool(side, file, "mode=ro", 1, table -> table.read(400_000), _ -> {});
  }

  /** The writer keeps a fixed pace, so that both sides' readers meet the same number of commits. */
  static Job readsBesideWriter(Side side, Path file) throws SQLException {
    Job reader = reads(side, file, Table.WAL_NORMAL, 10_000);
    Table writer = new Table(side, file, Table.WAL_NORMAL);
    ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
    Runnable write =
        () -> {
          try {
            writer.insert();
          } catch (SQLException e) {
            throw new IllegalStateException(e);
          }
        };
    return new Job() {
      private Future<?> writing = CompletableFuture.completedFuture(true);

      @Override
      public void prepare() {
        writing = timer.scheduleAtFixedRate(write, 0, 500, TimeUnit.MICROSECONDS);
      }

      @Override
      public void step(int thread) throws Exception {
        reader.step(thread);
      }

      @Override
      public void drain() throws SQLException {
        if (!writing.cancel(false)) {
          throw new SQLException("the writer failed", writing.exceptionNow());
        }
      }

      @Override
      public void close() throws SQLException {
        timer.close();
        writer.close();
        reader.close();
      }
    };
  }

  /** What the disk alone allows: three frames written over old ones, and a sync. */
  static Job writeAndSync(Path file) throws IOException {
    int commit = 3 * (4096 + 24);
    int commits = 333;
    Files.write(file, new byte[commit * commits]);
    FileChannel channel = FileChannel.open(file, StandardOpenOption.WRITE);
    ByteBuffer frames = ByteBuffer.allocateDirect(commit);
    return new Job() {
      private long count;

      @Override
      public void step(int thread) throws IOException {
        channel.write(frames.clear(), count++ % commits * commit);
        channel.force(false);
      }

      @Override
      public void close() {
        try {
          channel.close();
        } catch (IOException e) {
          throw new UncheckedIOException(e);
        }
      }
    };
  }
}
