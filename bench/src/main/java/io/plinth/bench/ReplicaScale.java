package io.plinth.bench;

import static java.util.Objects.requireNonNull;

import io.plinth.replica.S3Credentials;
import io.plinth.replica.history.Catalog;
import io.plinth.replica.history.Replay;
import io.plinth.replica.history.Restore;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.RangedInput;
import io.plinth.replica.store.ReplicaUrl;
import io.plinth.replica.store.StoredFile;
import io.plinth.runtime.DatabaseInfo;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/** Restores and queries replicas of two sizes and of two lengths, within a small heap. */
final class ReplicaScale {
  static final String HEAP = "-Xmx96m";

  private static final int ROUNDS = 3;
  private static final int RANGE = 4 << 20;

  private final Path folder;
  private final S3Process s3;

  private ReplicaScale(Path folder, S3Process s3) {
    this.folder = folder;
    this.s3 = s3;
  }

  static void main(String[] args) throws Exception {
    S3Credentials.supplyWith(() -> new S3Credentials(S3Process.KEY, S3Process.KEY, null));
    Path folder = Path.of(args[0]);
    try (S3Process s3 = new S3Process(folder)) {
      System.out.println(
          "\n"
              + "| Database | Uploads | Stored | Download | Restore | Ratio | Requests to open |"
              + " For a point query |");
      System.out.println("|--:|--:|--:|--:|--:|--:|--:|--:|");
      ReplicaScale scale = new ReplicaScale(folder, s3);
      scale.measure(100, 0);
      scale.measure(1000, 0);
      scale.measure(10, 300);
      scale.measure(10, 3000);
    }
  }

  /** Rows of 1,000 bytes, half of them random, and then some commits that are each an upload. */
  private void measure(int megabytes, int uploads) throws Exception {
    String name = megabytes + "-" + uploads;
    String replica = s3.replica(name);
    Path file = folder.resolve(name + ".db");
    int rows = megabytes * 975;
    try (Connection db = Side.STOCK.connect(file, "journal_mode=off")) {
      run(db, "create table t(id integer primary key, v, padding)");
      run(
          db,
          "with recursive n(i) as (select 1 union all select i + 1 from n where i < %d)"
                  .formatted(rows)
              + " insert into t select i, randomblob(500), zeroblob(500) from n");
    }
    try (Connection db =
        Side.PLINTH.connect(
            file,
            Table.WAL_NORMAL + "&replica_wait=on&replica_timeout=600000&replica=" + replica)) {
      run(db, "pragma replica_sync");
      for (int i = 0; i < uploads; i++) {
        run(db, "update t set v = randomblob(500) where id = " + (i * 7919 % rows + 1));
      }
    }
    try (ObjectStore store = ReplicaUrl.of(replica).open(null)) {
      List<StoredFile> plan = Replay.plan(store, Catalog.of(store), null);
      double[] downloads = new double[ROUNDS];
      double[] restores = new double[ROUNDS];
      for (int round = 0; round < ROUNDS; round++) {
        downloads[round] = seconds(target -> download(store, plan, target));
        restores[round] =
            seconds(target -> Restore.into(target, store, null, (_, _) -> {}).pages());
      }
      double download = Comparison.median(Arrays.stream(downloads).sorted().toArray());
      double restore = Comparison.median(Arrays.stream(restores).sorted().toArray());
      System.out.printf(
          Locale.ROOT,
          "| %,d MB | %,d | %,d MB in %,d files | %.2f s | %.2f s | %.2f | %s |%n",
          Files.size(file) / 1_000_000,
          uploads + 1,
          plan.stream().mapToLong(StoredFile::size).sum() / 1_000_000,
          plan.size(),
          download,
          restore,
          download / restore,
          query(replica, rows * 2 / 3));
    }
    Files.delete(file);
  }

  private interface Transfer {
    long to(Path target) throws IOException;
  }

  private double seconds(Transfer transfer) throws IOException {
    Path target = folder.resolve("target.db");
    long start = System.nanoTime();
    var _ = transfer.to(target);
    double seconds = (System.nanoTime() - start) / 1e9;
    Files.delete(target);
    return seconds;
  }

  /** Fetches the same bytes in the same way, into a file that it syncs. */
  private static long download(ObjectStore store, List<StoredFile> plan, Path target)
      throws IOException {
    long bytes = 0;
    try (FileOutputStream out = new FileOutputStream(target.toFile())) {
      for (StoredFile file : plan) {
        bytes += new RangedInput(store, file, RANGE).transferTo(out);
      }
      out.getFD().sync();
    }
    return bytes;
  }

  private static String query(String replica, int id) throws SQLException {
    try (Connection db = Side.PLINTH.connect(Path.of("copy"), "vfs=replica&replica=" + replica)) {
      long opened = requests(db);
      run(db, "select v from t where id = " + id);
      return opened + " | " + (requests(db) - opened);
    }
  }

  private static long requests(Connection db) throws SQLException {
    return requireNonNull(db.unwrap(DatabaseInfo.class).counters().get("replica_requests"));
  }

  private static void run(Connection db, String sql) throws SQLException {
    try (Statement statement = db.createStatement()) {
      statement.execute(sql);
    }
  }
}
