package io.plinth.bench;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.SQLException;

/** What is measured. */
public enum Workload {
  WRITERS_8("8 writers, WAL, FULL", 8, 1),
  WRITERS_80("80 writers, WAL, FULL", 80, 1),
  WRITERS_8_NORMAL("8 writers, WAL, NORMAL", 8, 1),
  VIRTUAL_WAL("8 writers on virtual threads, WAL, FULL", 8, 1),
  VIRTUAL_ROLLBACK("8 writers on virtual threads, rollback", 8, 1),
  SLOW_DISK("8 writers, each sync 1 ms longer", 8, 1),
  READ_WRITE("Read then write, WAL, stock retrying", 4, 1),
  READ_WRITE_IMMEDIATE("The same, stock in immediate mode", 4, 1),
  READ_WRITE_ROLLBACK("Read then write, rollback, stock retrying", 4, 1),
  READ_WRITE_ROLLBACK_IMMEDIATE("The same, stock in immediate mode", 4, 1),
  READ_ONLY("Read-only transactions, 4 threads", 4, 1),
  READ_ONLY_MARKED("The same, marked read-only as Spring does", 4, 1),
  UNDER_FRAMEWORK("Unmarked reads with a writer's query, deep stack", 1, 1),
  UNDER_FRAMEWORK_4("The same, 4 threads", 4, 1),
  PREPARED_ANEW("100 updates a transaction, each prepared anew", 1, 1),
  APPLICATION("Application mix, 8 threads, pool of 4", 8, 1),
  WAL_NORMAL("1 writer, WAL, NORMAL", 1, 1),
  WAL_PACED("The same, held to 3,000 a second", 1, 1),
  WAL_NORMAL_KEYLESS("1 writer, NORMAL, no generated keys", 1, 1),
  WAL_FULL("1 writer, WAL, FULL", 1, 1),
  WAL_FULL_KEYLESS("The same, no generated keys", 1, 1),
  BARE_SYNC("Write and sync alone, on both sides", 1, 1),
  CACHED_READS("Cached point reads", 1, 1),
  DEFAULT_READS("Cached point reads, rollback", 1, 1),
  FETCH("Fetching 10,000 rows", 1, 1),
  LARGE_READS("Point reads, 25 times the cache", 1, 1),
  LARGE_READS_MMAP("The same, stock with mmap_size", 1, 1),
  HUGE_READS("Point reads, 250 times the cache", 1, 1),
  WITHIN_MAP("Point reads, within the mapped window", 1, 1),
  BEYOND_MAP("Point reads, ten times the window", 1, 1),
  BEYOND_MAP_RAISED("The same, both with mmap_size", 1, 1),
  BEYOND_MAP_COST("Ten times the window, against within it", 1, 1),
  BULK("Transactions of 20,000 rows", 1, 10),
  HUGE_BULK("A transaction of 200,000 rows", 1, 1),
  ROLLBACK("1 writer, rollback, FULL", 1, 1),
  ASYNC("The same on vfs=async (not durable)", 1, 1),
  OPEN_ROLLBACK("Open, query, close, rollback", 1, 1),
  OPEN_WAL("Open, query, close, WAL", 1, 1),
  RECOVERY_10K("Recovery of 10,000 frames", 1, 1),
  RECOVERY_100K("Recovery of 100,000 frames", 1, 1),
  LOOKUP_10K("Point reads, log of 10,000 frames", 1, 1),
  LOOKUP_100K("Point reads, log of 100,000 frames", 1, 1),
  BESIDE_WRITER("Point reads beside a writer", 1, 1),
  CIPHER_READS("Encrypted reads, 25 times the cache", 1, 1),
  CIPHER_COMMITS("Encrypted, 1 writer, WAL, NORMAL", 1, 1),
  CIPHER_POOL("Encrypted, opening a pool of 10", 1, 1),
  CHECKSUM_READS("Reads with checksums, against none", 1, 1),
  CHECKSUM_COMMITS("Commits with checksums, against none", 1, 1),
  REPLICA_FULL("1 writer, FULL, a replica against none", 1, 1),
  REPLICA_NORMAL("1 writer, NORMAL, a replica against none", 1, 1),
  REPLICA_ROLLBACK("1 writer, rollback, a replica against none", 1, 1);

  /** Rows enough to fill the engine's default cache of 2 MB 25 times. */
  private static final int LARGE = 450_000;

  /** Rows of a page each that just fit the 256 MiB which the unix VFS maps by default. */
  private static final int MAPPED = 64_000;

  final String title;
  final int threads;

  /** How many of the operations that the title speaks of make one step. */
  final int perStep;

  Workload(String title, int threads, int perStep) {
    this.title = title;
    this.threads = threads;
    this.perStep = perStep;
  }

  /** Whether a step is so long that it is timed alone, with unmeasured work between. */
  boolean singleShot() {
    return this == BULK || this == HUGE_BULK || this == CIPHER_POOL;
  }

  /** How long a run must be at least. A replica ships a little over once a second. */
  double leastSeconds() {
    return name().startsWith("REPLICA") ? 1.4 : 0;
  }

  /**
   * How many runs of a side come before those that count. Plinth has far more to compile. The very
   * first run is stock's, and JMH adds the set-up to its time.
   */
  int warmUps(Side side) {
    return side == Side.STOCK ? 2 : singleShot() ? 2 : leastSeconds() > 0 ? 10 : 32;
  }

  /** The side of a run: stock's warm-ups, Plinth's, and then pairs in alternating order. */
  Side sideOf(int run) {
    int counted = run - warmUps(Side.STOCK) - warmUps(Side.PLINTH);
    if (counted >= 0) {
      return Side.inPair(counted);
    }
    return run < warmUps(Side.STOCK) ? Side.STOCK : Side.PLINTH;
  }

  Job start(Side side, Path file) throws SQLException, IOException {
    String mapped = side == Side.STOCK ? "&mmap_size=268435456" : "";
    String async = side == Side.PLINTH ? "&vfs=async" : "";
    String keyless = "&jdbc.get_generated_keys=false";
    String immediate = side == Side.STOCK ? "&transaction_mode=immediate" : "";
    String sums = side == Side.PLINTH ? Table.CHECKSUMS : "";
    return switch (this) {
      case READ_WRITE -> PooledJob.readThenWrite(side, file, Table.WAL_FULL);
      case READ_WRITE_IMMEDIATE -> PooledJob.readThenWrite(side, file, Table.WAL_FULL + immediate);
      case READ_WRITE_ROLLBACK -> PooledJob.readThenWrite(side, file, Table.ROLLBACK_FULL);
      case READ_WRITE_ROLLBACK_IMMEDIATE ->
          PooledJob.readThenWrite(side, file, Table.ROLLBACK_FULL + immediate);
      case READ_ONLY -> PooledJob.readOnly(side, file);
      case READ_ONLY_MARKED -> PooledJob.markedReadOnly(side, file);
      case UNDER_FRAMEWORK, UNDER_FRAMEWORK_4 -> PooledJob.readOnlyUnderFramework(side, file);
      case PREPARED_ANEW -> PooledJob.updates(side, file, 100);
      case APPLICATION -> PooledJob.application(side, file);
      case WITHIN_MAP -> Jobs.readsOfWideRows(side, file, Table.WAL_NORMAL, MAPPED);
      case BEYOND_MAP -> Jobs.readsOfWideRows(side, file, Table.WAL_NORMAL, 10 * MAPPED);
      case BEYOND_MAP_RAISED ->
          Jobs.readsOfWideRows(side, file, Table.WAL_NORMAL + "&mmap_size=4000000000", 10 * MAPPED);
      case BEYOND_MAP_COST ->
          Jobs.readsOfWideRows(
              Side.PLINTH, file, Table.WAL_NORMAL, side == Side.PLINTH ? 10 * MAPPED : MAPPED);
      case SLOW_DISK, WRITERS_8, WRITERS_80, WAL_FULL ->
          Jobs.writers(side, file, Table.WAL_FULL, threads);
      case VIRTUAL_WAL -> Jobs.onVirtualThreads(Jobs.writers(side, file, Table.WAL_FULL, threads));
      case VIRTUAL_ROLLBACK ->
          Jobs.onVirtualThreads(Jobs.writers(side, file, Table.ROLLBACK_FULL, threads));
      case WAL_NORMAL, WRITERS_8_NORMAL -> Jobs.writers(side, file, Table.WAL_NORMAL, threads);
      case WAL_NORMAL_KEYLESS -> Jobs.writers(side, file, Table.WAL_NORMAL + keyless, 1);
      case WAL_FULL_KEYLESS -> Jobs.writers(side, file, Table.WAL_FULL + keyless, 1);
      case WAL_PACED -> Jobs.paced(Jobs.writers(side, file, Table.WAL_NORMAL, 1), 3000);
      case BARE_SYNC -> Jobs.writeAndSync(file);
      case CACHED_READS -> Jobs.reads(side, file, Table.WAL_NORMAL, 10_000);
      case DEFAULT_READS -> Jobs.reads(side, file, Table.ROLLBACK_FULL, 10_000);
      case FETCH -> PooledJob.fetchAll(side, file);
      case LARGE_READS -> Jobs.reads(side, file, Table.WAL_NORMAL, LARGE);
      case LARGE_READS_MMAP -> Jobs.reads(side, file, Table.WAL_NORMAL + mapped, LARGE);
      case HUGE_READS -> Jobs.reads(side, file, Table.WAL_NORMAL, 10 * LARGE);
      case BULK -> Jobs.transactions(side, file, perStep, 20_000);
      case HUGE_BULK -> Jobs.transactions(side, file, perStep, 200_000);
      case ROLLBACK -> Jobs.writers(side, file, Table.ROLLBACK_FULL, 1);
      case ASYNC -> Jobs.writers(side, file, Table.ROLLBACK_FULL + async, 1);
      case OPEN_ROLLBACK -> Jobs.openQueryClose(side, file, Table.ROLLBACK_FULL);
      case OPEN_WAL -> Jobs.openQueryClose(side, file, Table.WAL_FULL);
      case RECOVERY_10K -> Jobs.recovery(side, file, 10_000);
      case RECOVERY_100K -> Jobs.recovery(side, file, 100_000);
      case LOOKUP_10K -> Jobs.readsThroughLog(side, file, 10_000);
      case LOOKUP_100K -> Jobs.readsThroughLog(side, file, 100_000);
      case CIPHER_READS -> Jobs.reads(side, file, Table.WAL_NORMAL + Table.ENCRYPTED, LARGE);
      case CIPHER_COMMITS -> Jobs.writers(side, file, Table.WAL_NORMAL + Table.ENCRYPTED, 1);
      case CIPHER_POOL -> Jobs.openPool(side, file, Table.WAL_NORMAL + Table.ENCRYPTED, 10);
      case CHECKSUM_READS -> Jobs.reads(Side.PLINTH, file, Table.WAL_NORMAL + sums, LARGE);
      case CHECKSUM_COMMITS -> Jobs.writers(Side.PLINTH, file, Table.WAL_NORMAL + sums, 1);
      case REPLICA_FULL -> Jobs.replicatedWriter(side, file, Table.WAL_FULL);
      case REPLICA_NORMAL -> Jobs.replicatedWriter(side, file, Table.WAL_NORMAL);
      case REPLICA_ROLLBACK -> Jobs.replicatedWriter(side, file, Table.ROLLBACK_FULL);
      case BESIDE_WRITER -> Jobs.readsBesideWriter(side, file);
    };
  }
}
