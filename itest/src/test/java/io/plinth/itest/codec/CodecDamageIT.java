package io.plinth.itest.codec;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Codec;
import io.plinth.api.PageCodec;
import io.plinth.itest.faults.Machine;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.ServiceLoader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Files that are damaged at random, or are in a form that only another program leaves. */
class CodecDamageIT extends CodecFixture {
  private static final String PATH = "/a.db";
  private static final String SIM = "vfs=sim&";
  private static final int PAGE = 4096;
  private static final String SUM = "select count(*), sum(n), sum(length(body)), max(body) from t";

  /** What a kill leaves, in the midst of a transaction that has reached the files. */
  private static SimulatedDisk killed(String parameters) throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Connection connection = machine.connect(PATH, SIM + parameters + "&cache_size=3")) {
      run(connection, "create table t as " + rows(100) + "; pragma wal_checkpoint(truncate)");
      run(connection, "update t set n=-n where n < 30; update t set n=abs(n) where n < 30");
      if (!parameters.contains("wal")) {
        run(connection, "begin; update t set n=0; insert into t values(0, zeroblob(5000000))");
      }
      return disk.kill();
    }
  }

  private static String read(SimulatedDisk disk, String parameters, String sql) throws Exception {
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Connection connection = machine.connect(PATH, SIM + parameters)) {
      return one(connection, sql);
    }
  }

  @ParameterizedTest
  @CsvSource({
    KEYED + ", wal",
    KEYED + "&legacy=3, delete",
    "codec=checksum, wal",
    "codec=checksum, delete"
  })
  void damageGivesAnErrorOrTheRightRows(String codec, String journal) throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    Random random = new Random(seed);
    SimulatedDisk sound = killed(codec + "&journal_mode=" + journal);
    SimulatedDisk recovered = sound.kill();
    String right = read(recovered, codec, SUM);
    int refused = 0;
    for (int round = 0; round < (Boolean.getBoolean("plinth.soak") ? 20_000 : 100); round++) {
      SimulatedDisk disk = (journal.equals("wal") ? sound : recovered).kill();
      byte[] bytes = disk.bytes(PATH);
      int at = random.nextInt(random.nextInt(4) == 0 ? 100 : bytes.length);
      byte[] noise = new byte[Math.min(1 + random.nextInt(600), bytes.length - at)];
      random.nextBytes(noise);
      switch (random.nextInt(5)) {
        case 0 -> bytes = Arrays.copyOf(bytes, Math.max(at, 1));
        case 1, 2 -> System.arraycopy(noise, 0, bytes, at, noise.length);
        default -> bytes[at] ^= (byte) (1 << random.nextInt(8));
      }
      disk.put(PATH, bytes);
      try {
        assertThat(read(disk, codec, SUM)).as("-Dplinth.seed=%d", seed).isEqualTo(right);
      } catch (SQLException e) {
        refused++;
        for (Throwable cause = e; cause != null; cause = cause.getCause()) {
          assertThat(cause).as("-Dplinth.seed=%d", seed).isNotInstanceOf(RuntimeException.class);
        }
      }
      disk.assertNothingOpen();
    }
    assertThat(refused).isPositive();
  }

  @Test
  void aJournalWithSumsOverPlaintextIsRecoveredAndOnlyWithTheKey() throws Exception {
    SimulatedDisk disk = killed(KEYED);
    Map<String, String> key = Map.of("key", KEY, "kdf_iter", "10");
    PageCodec codec =
        ServiceLoader.load(Codec.class).stream()
            .map(ServiceLoader.Provider::get)
            .filter(each -> each.name().equals("sqlcipher"))
            .findAny()
            .orElseThrow()
            .open(PATH, name -> Optional.ofNullable(key.get(name)));
    codec.decode(1, MemorySegment.ofArray(Arrays.copyOf(disk.bytes(PATH), PAGE)));
    ByteBuffer journal = ByteBuffer.wrap(disk.bytes(PATH + "-journal"));
    assertThat(journal.getInt(8)).as("records").isGreaterThan(5);
    for (int record = 0; record < journal.getInt(8); record++) {
      int start = journal.getInt(20) + record * (PAGE + 8) + 4;
      byte[] page = Arrays.copyOfRange(journal.array(), start, start + PAGE);
      codec.decode(journal.getInt(start - 4), MemorySegment.ofArray(page));
      int sum = journal.getInt(12);
      for (int at = PAGE - 200; at > 0; at -= 200) {
        sum += Byte.toUnsignedInt(page[at]);
      }
      journal.putInt(start + PAGE, sum);
    }
    disk.put(PATH + "-journal", journal.array());

    for (String wrong : List.of("", KEYED + "x", "codec=checksum")) {
      assertThat((Throwable) failure(() -> read(disk, wrong, SUMMARY)))
          .hasMessageContaining("SQLITE_NOTADB");
      assertThat(disk.bytes(PATH + "-journal")).isEqualTo(journal.array());
    }
    assertThat(read(disk, KEYED, SUMMARY)).isEqualTo(HUNDRED);
  }

  @Test
  void aFreePageThatWasNeverWrittenIsNoDamage() throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Connection connection = machine.connect(PATH, SIM + KEYED)) {
      run(connection, "create table t as " + rows(100));
      run(connection, "create table u as select zeroblob(50000); drop table u");
      byte[] bytes = disk.bytes(PATH);
      Arrays.fill(bytes, bytes.length - PAGE, bytes.length, (byte) 0);
      disk.put(PATH, bytes);
    }
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Connection connection = machine.connect(PATH, SIM + KEYED)) {
      readEveryPage(connection);
      assertThat(outcome(connection, "create table v as select zeroblob(50000)")).isEqualTo("done");
      assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
    }
  }
}
