package io.plinth.itest.stock;

import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Files that pass the lock page at 1 GiB or the 4 GiB mark, and transactions beyond the heap. */
@Tag("slow")
class LargeFilesIT extends PeerTests {
  private static final long GIB = 1L << 30;
  private static final String STATE =
      "select count(*), sum(n), sum(v=printf('%.*c', length(v), char(65+n%26))) from t";

  private static String insert(int rows, int length) {
    return "insert into t select i, printf('%%.%dc', char(65+i%%26)) from %s"
        .formatted(length, upTo(rows));
  }

  private static String state(long rows) {
    return rows + "|" + rows * (rows + 1) / 2 + "|" + rows;
  }

  /** A database that ends just before an offset. Most of it is a hole that belongs to no table. */
  private void createSparse(int pageSize, long end, String journal) throws IOException {
    stock().run(file, "", "pragma page_size=" + pageSize + "; create table t(n, v)");
    try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
      open.setLength(end - 3L * pageSize);
      open.seek(28);
      open.writeInt((int) (end / pageSize - 3));
    }
    stock().run(file, "", "pragma journal_mode=" + journal);
  }

  private byte[] bytesAt(long position, int length) throws IOException {
    try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "r")) {
      byte[] bytes = new byte[length];
      open.seek(position);
      open.readFully(bytes);
      return bytes;
    }
  }

  @ParameterizedTest
  @CsvSource({
    "1,512,delete,vfs=unix", "1,65536,delete,vfs=unix", "1,512,delete,psow=0",
    "1,4096,delete,vfs=windows", "1,4096,delete,vfs=async", "1,512,wal,psow=0",
    "1,65536,wal,vfs=unix", "1,4096,wal,vfs=windows", "4,4096,delete,vfs=unix",
    "4,4096,wal,vfs=unix", "4,4096,wal,vfs=windows", "4,4096,delete,vfs=async"
  })
  void aFileGrowsPastTheLockPageAndPastFourGibibytes(
      int gibibytes, int pageSize, String journal, String parameters) throws IOException {
    long boundary = gibibytes * GIB;
    createSparse(pageSize, boundary, journal);
    try (Client ours = plinth.open(file, parameters + "&cache_size=5")) {
      // Enough to be written to the file before it is rolled back.
      ours.run("begin;" + insert(1500, 3000) + "; rollback;" + insert(300, 3000));
      ours.run("begin; update t set n=0;" + insert(1500, 3000) + "; rollback");
    }
    assertThat(Files.size(file)).isGreaterThan(boundary + 500_000);
    assertThat(bytesAt(GIB, pageSize)).containsOnly(0);
    assertThat(stock().ask(file, "", STATE)).isEqualTo(state(300));
    assertThat(stock().ask(file, "", "pragma integrity_check(t)")).isEqualTo("ok");
    stock().run(file, "", "delete from t;" + insert(400, 3000));
    assertThat(plinth.ask(file, parameters, STATE)).isEqualTo(state(400));
  }

  @ParameterizedTest
  @CsvSource({"PLINTH,1", "STOCK,1", "PLINTH,4", "STOCK,4"})
  void aHotJournalWithPagesOnBothSidesOfTheBoundaryCrosses(Engine writer, int gibibytes)
      throws IOException {
    createSparse(4096, gibibytes * GIB, "delete");
    stock().run(file, "", insert(1500, 3000));
    long size = Files.size(file);
    long tail = gibibytes * GIB - 3 * 4096;
    byte[] journal;
    byte[] spilled;
    try (Client client = side(writer).open(file, "cache_size=300")) {
      client.run("begin; update t set n=0");
      journal = Files.readAllBytes(beside("-journal"));
      spilled = bytesAt(tail, (int) (size - tail));
    }
    assertThat(spilled).isNotEqualTo(bytesAt(tail, spilled.length));
    Files.write(beside("-journal"), journal);
    try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
      open.seek(tail);
      open.write(spilled);
    }
    assertThat(opposite(writer).ask(file, "", STATE)).isEqualTo(state(1500));
  }

  @Test
  void vacuumShrinksAFileFromPastTheLockPageToAnotherPageSize() throws IOException {
    createSparse(4096, GIB, "delete");
    plinth.run(file, "", insert(300, 3000));
    plinth.run(file, "", "pragma page_size=65536; vacuum");
    assertSound(300, 65536);
    assertThat(Files.size(file)).isLessThan(2_000_000);
  }

  private void assertSound(int rows, int pageSize) {
    assertThat(stock().ask(file, "", STATE)).isEqualTo(state(rows));
    assertThat(stock().ask(file, "", "select * from pragma_page_size, pragma_integrity_check"))
        .isEqualTo(pageSize + "|ok");
  }

  @Test
  void vacuumMovesTheLockPageOfAFullFileToEachNewPageSize() {
    assumeTrue(SOAK, "writes several gigabytes");
    plinth.run(file, "", "pragma page_size=65536; create table t(n, v);" + insert(11_000, 100_000));
    for (int pageSize : List.of(4096, 32768)) {
      plinth.run(file, "", "pragma page_size=" + pageSize + "; vacuum");
      assertSound(11_000, pageSize);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void aFullFileGrowsPastFourGibibytes(String journal) throws IOException {
    assumeTrue(SOAK, "writes several gigabytes");
    plinth.run(file, "journal_mode=" + journal, "create table t(n, v);" + insert(44_000, 100_000));
    assertThat(Files.size(file)).isGreaterThan(4 * GIB);
    assertSound(44_000, 4096);
  }

  /** Mapped pages count as resident, though they are the kernel's to drop, so both are measured. */
  @ParameterizedTest
  @CsvSource({"delete,off", "wal,off", "delete,on", "wal,on"})
  void aTransactionLargerThanTheHeapRunsInBoundedMemory(String journal, String mmap)
      throws IOException {
    assumeTrue(SOAK || mmap.equals("off"), "a small file would fit in the mapping");
    int rows = SOAK ? 530_000 : 75_000;
    stock()
        .run(
            file, "journal_mode=off&synchronous=off", "create table t(n, v);" + insert(rows, 3900));
    Peer peer = own(Peer.start(Engine.PLINTH, Launch.command(Engine.PLINTH, "-Xmx128m")));
    peer.run(file, "mmap=" + mmap + "&journal_mode=" + journal, "update t set n=n+26");
    Matcher peak =
        Pattern.compile("VmHWM:\\s*(\\d+) kB")
            .matcher(Files.readString(Path.of("/proc/" + peer.pid() + "/status")));
    assertThat(peak.find()).isTrue();
    long resident = Long.parseLong(peak.group(1)) >> 10;
    System.out.printf(
        "%s, mmap=%s: %d MiB updated with a peak of %d MiB resident%n",
        journal, mmap, Files.size(file) >> 20, resident);
    assertThat(resident).isLessThan(200);
    assertThat(stock().ask(file, "", "select count(*) from t where n=rowid+26"))
        .isEqualTo("" + rows);
  }
}
