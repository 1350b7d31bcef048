package io.plinth.itest.damage;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.itest.Sql;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.Tuple;
import net.jqwik.api.statistics.Statistics;

/** Properties of damaged input. jqwik prints the seed and a shrunk sample of a failure. */
class DamageIT {
  private static Arbitrary<Damage> damageTo(int files, Sample... samples) {
    Arbitrary<Damage.Edit> edits =
        Combinators.combine(
                Arbitraries.integers().between(0, files - 1),
                Arbitraries.of(Damage.Kind.class),
                Arbitraries.integers().between(0, 65535),
                Arbitraries.oneOf(Arbitraries.of(Damage.EDGES), Arbitraries.integers()))
            .as(Damage.Edit::new);
    return Combinators.combine(
            Arbitraries.of(samples),
            Arbitraries.of(true, false),
            edits.list().ofMinSize(1).ofMaxSize(4))
        .as(Damage::new);
  }

  @Provide
  Arbitrary<Damage> anyDamage() {
    return damageTo(3, Sample.values());
  }

  @Provide
  Arbitrary<Damage> damagedJournalOrLog() {
    return damageTo(1, Sample.HOT_JOURNAL, Sample.LOG);
  }

  @Example
  void repairingLeavesStocksOwnChecksumsAsTheyAre() {
    for (Sample sample : Sample.values()) {
      Map<String, byte[]> repaired = new Damage(sample, true, List.of()).files();
      sample
          .files()
          .forEach(
              (suffix, bytes) ->
                  assertThat(repaired.get(suffix)).as(sample + suffix).isEqualTo(bytes));
    }
  }

  @Example
  void aFrameForPageZeroIsNotCheckpointed() throws StorageException {
    Damage.Edit inIndex = new Damage.Edit(0, Damage.Kind.ENTRY, 1, 0);
    Damage.Edit inLog = new Damage.Edit(1, Damage.Kind.ENTRY, 0, 0);
    Damage damage = new Damage(Sample.LIVE_INDEX, true, List.of(inIndex, inLog));
    assertThat(DamagedDatabase.exercise(damage)).as("refusal once the index is rebuilt").isEmpty();
  }

  @Example
  void aPageSizeOnWhichTheHeaderAndTheLogDisagreeIsRefused() throws StorageException {
    String foundByFuzzing =
        "bGxiV2k7ZG//YTEuJWRiP3ImbG1jYSJmayZmJm0iYWNrJmZmJmJhaSx1aW5yzW1sbGphlOaRlldpbmRvb2Rlaw==";
    Damage damage = Damage.decode(ByteBuffer.wrap(Base64.getDecoder().decode(foundByFuzzing)));
    assertThat(DamagedDatabase.exercise(damage).orElseThrow())
        .hasFieldOrPropertyWithValue("code", ResultCode.CORRUPT)
        .hasMessageContaining("32768 bytes");
  }

  @Property(tries = 1000)
  void damageIsRecoveredOrRefused(@ForAll("anyDamage") Damage damage) throws Exception {
    Statistics.collect(DamagedDatabase.exercise(damage).isPresent());
    Statistics.coverage(
        seen -> {
          seen.check(true).percentage(refused -> refused > 2);
          seen.check(false).percentage(recovered -> recovered > 20);
        });
  }

  @Property(tries = 200)
  void whatIsRecoveredIsWhatStockRecovers(@ForAll("damagedJournalOrLog") Damage damage)
      throws Exception {
    DamagedDatabase database = new DamagedDatabase(damage.files());
    boolean compared =
        database.attempt(runtime -> DamagedDatabase.read(runtime, "")).isEmpty()
            && isSmall(database)
            && compareWithStock(damage, database.disk.bytes(Sample.PATH));
    Statistics.collect(compared);
    Statistics.coverage(seen -> seen.check(true).percentage(share -> share > 50));
  }

  private static boolean isSmall(DamagedDatabase database) throws StorageException {
    try (VfsFile file =
        database.disk.volume().open(Sample.PATH, FileKind.DATABASE, OpenMode.READ, null)) {
      return file.size() < 1 << 20;
    }
  }

  /** Returns false if stock finds the result corrupt, and so does not finish recovering it. */
  private static boolean compareWithStock(Damage damage, byte[] ours) throws Exception {
    Path folder = Files.createTempDirectory("plinth-damage");
    Path file = folder.resolve("a.db");
    try {
      for (Map.Entry<String, byte[]> each : damage.files().entrySet()) {
        Files.write(Path.of(file + each.getKey()), each.getValue());
      }
      try (Connection stock = Sql.stock(file, "busy_timeout=0")) {
        if (Sql.outcome(stock, "pragma synchronous=off").startsWith("SQLITE_")
            || Sql.outcome(stock, "pragma wal_checkpoint").startsWith("SQLITE_")) {
          return false;
        }
      }
      assertThat(Arrays.mismatch(ours, Files.readAllBytes(file)))
          .as("first byte that differs from stock's")
          .isEqualTo(-1);
      return true;
    } finally {
      for (String name : Sql.filesIn(folder)) {
        Files.delete(folder.resolve(name));
      }
      Files.delete(folder);
    }
  }

  @Provide
  Arbitrary<String> uris() {
    Arbitrary<String> parts =
        Arbitraries.of(
            "file:",
            "//",
            "/",
            "localhost",
            "..",
            "a.db",
            "?",
            "&",
            "=",
            "#",
            "%",
            "%00",
            "%c3",
            "%a9",
            "%20",
            " ",
            ",",
            "vfs=",
            "base=",
            "unix",
            "journal=wal",
            "mode=",
            "ro",
            "modeof=",
            "lock=",
            "psow=",
            ":memory:",
            "C:\\");
    return Arbitraries.frequencyOf(
            Tuple.of(9, parts), Tuple.of(1, Arbitraries.strings().ofMaxLength(3)))
        .list()
        .ofMaxSize(10)
        .map(list -> String.join("", list));
  }

  @Property(tries = 1000)
  void aUriSurvivesPrintingAndIsOpenedOrRefused(@ForAll("uris") String uri) {
    FuzzTarget.open(uri);
  }

  @Property
  void aSuperJournalNameDeletesNothingButThatDatabasesSuperJournal(
      @ForAll("names") String name, @ForAll("lists") String content) throws StorageException {
    Map<String, byte[]> files = Sample.HOT_JOURNAL.files();
    files.put("-journal", Sample.naming(files.get("-journal"), name));
    DamagedDatabase database = new DamagedDatabase(files);
    database.disk.put(name, content.getBytes(UTF_8));
    assertThat(database.attempt(runtime -> DamagedDatabase.read(runtime, ""))).isEmpty();
    assertThat(database.disk.bytes(Sample.PATH)).isEqualTo(Sample.CLOSED.files().get(""));
    boolean genuine = name.endsWith(Sample.SUPER) && content.equals(Sample.PATH + "-journal\0");
    assertThat(database.disk.volume().exists(name)).isEqualTo(!genuine);
  }

  /** The name cannot be looked up, and taking the file for gone would keep half a transaction. */
  @Example
  void aSuperJournalNameThatIsNotUtf8IsRefusedAndTheJournalKept() throws StorageException {
    Map<String, byte[]> files = Sample.HOT_JOURNAL.files();
    byte[] journal = Sample.naming(files.get("-journal"), "/d/\u00e9" + Sample.SUPER);
    // Swapping the two bytes of the accented letter keeps the checksum.
    int at = journal.length - 16 - Sample.SUPER.length() - 2;
    journal[at] = (byte) 0xa9;
    journal[at + 1] = (byte) 0xc3;
    files.put("-journal", journal);
    DamagedDatabase database = new DamagedDatabase(files);
    assertThat(database.attempt(runtime -> DamagedDatabase.read(runtime, "")).orElseThrow())
        .hasMessageContainingAll(Sample.PATH + "-journal", "not UTF-8");
    assertThat(database.disk.bytes(Sample.PATH + "-journal")).isEqualTo(journal);
  }

  @Provide
  Arbitrary<String> names() {
    return Arbitraries.of(
        Sample.PATH + Sample.SUPER,
        "/d/notes.txt",
        "/d/other.db",
        "/d/other.db-wal",
        "/e/photo-mj",
        "/d/a.db-mj123456789.txt");
  }

  @Provide
  Arbitrary<String> lists() {
    String own = Sample.PATH + "-journal\0";
    return Arbitraries.of("text", own, "/d/c.db-journal\0", own + "and a diary");
  }
}
