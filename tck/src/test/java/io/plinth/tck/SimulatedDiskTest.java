package io.plinth.tck;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SimulatedDiskTest {
  private final SimulatedDisk disk = new SimulatedDisk();
  private final Volume volume = disk.volume();

  private static MemorySegment text(String text) {
    return MemorySegment.ofArray(text.getBytes(US_ASCII));
  }

  private VfsFile existing(String path, String content) throws StorageException {
    disk.put(path, content.getBytes(US_ASCII));
    return volume.open(path, FileKind.DATABASE, OpenMode.WRITE, null);
  }

  private static String content(SimulatedDisk disk, String path) {
    return new String(disk.bytes(path), StandardCharsets.ISO_8859_1);
  }

  private static <T> Set<T> outcomes(SimulatedDisk disk, Function<SimulatedDisk, T> view) {
    return LongStream.range(0, 400).mapToObj(disk::crash).map(view).collect(Collectors.toSet());
  }

  private Set<String> contents(String path) {
    return outcomes(disk, image -> content(image, path));
  }

  @Test
  void unsyncedWritesSurviveInEveryCombinationAndSyncedOnesAlways() throws Exception {
    VfsFile file = existing("/f", "...");
    file.write(0, text("a"));
    file.write(2, text("b"));
    assertThat(contents("/f")).containsExactlyInAnyOrder("...", "a..", "..b", "a.b");
    assertThat(content(disk, "/f")).isEqualTo("a.b");
    file.sync();
    assertThat(contents("/f")).containsExactly("a.b");
  }

  @Test
  void seedsSelectAllLostAllKeptAndEachSingleLoss() throws Exception {
    VfsFile file = existing("/f", "....");
    for (int i = 0; i < 4; i++) {
      file.write(i, text("x"));
    }
    assertThat(LongStream.of(0, 1, 2, 10, 18, 26, 12).mapToObj(s -> content(disk.crash(s), "/f")))
        .containsExactly("....", "xxxx", ".xxx", "x.xx", "xx.x", "xxx.", ".x..");
  }

  @Test
  void aWriteTearsAtSectorsAndSparesItsNeighbours() throws Exception {
    existing("/f", ".".repeat(1024)).write(510, text("abcd"));
    String edge = ".".repeat(510);
    assertThat(contents("/f"))
        .containsExactlyInAnyOrderElementsOf(
            Stream.of("....", "ab..", "..cd", "abcd").map(s -> edge + s + edge).toList());
  }

  @Test
  void aFragileBlockIsDamagedAsAWholeButNoOther() throws Exception {
    disk.fragileBlock(4096);
    existing("/f", ".".repeat(3 * 4096)).write(5000, text("x"));
    assertThat(contents("/f"))
        .allMatch(s -> s.startsWith(".".repeat(4096)) && s.endsWith(".".repeat(4096)))
        .anyMatch(s -> !s.startsWith("....", 4096) && !s.startsWith("....", 8188));
  }

  @Test
  void aFolderExistsWhileItHoldsAFile() throws Exception {
    disk.put("/ab/f", new byte[1]);
    Volume volume = disk.volume();
    assertThat(volume.exists("/ab/")).isTrue();
    assertThat(volume.exists("/")).isTrue();
    assertThat(volume.exists("/a")).isFalse();
  }

  @Test
  void appendedSpaceMayHoldGarbage() throws Exception {
    existing("/f", "old").write(3, text("appended"));
    assertThat(contents("/f"))
        .contains("old", "oldappended", "old" + "\0".repeat(8))
        .hasSizeGreaterThan(10)
        .allMatch(s -> s.startsWith("old"));
  }

  @Test
  void anUnsyncedTruncationMayBeUndone() throws Exception {
    existing("/f", "abcdef").truncate(2);
    assertThat(contents("/f")).containsExactlyInAnyOrder("ab", "abcdef");
  }

  @Test
  void namesAreUndoneIndependentlyUntilTheirOwnDirectoryIsSynced() throws Exception {
    disk.put("/d/old", new byte[1]);
    volume.open("/d/new", FileKind.JOURNAL, OpenMode.CREATE, null).sync();
    volume.delete("/d/old");
    volume.syncDirectory("/elsewhere/file");
    assertThat(outcomes(disk, image -> String.join(" ", image.paths())))
        .containsExactlyInAnyOrder("", "/d/new", "/d/old", "/d/new /d/old");
    volume.syncDirectory("/d/new");
    assertThat(outcomes(disk, SimulatedDisk::paths)).containsExactly(List.of("/d/new"));
  }

  @Test
  void writesBehindAFailedSyncStayReadableButAreDurableOnlyIfRewritten() throws Exception {
    disk.put("/f", "..".getBytes(US_ASCII));
    Volume faulty = new FaultyVfs(FaultPlan.once(1).only(Operation.SYNC)).wrap(volume);
    VfsFile file = faulty.open("/f", FileKind.LOG, OpenMode.WRITE, null);
    file.write(0, text("ab"));
    assertThatThrownBy(file::sync).isInstanceOf(StorageException.class);
    file.write(1, text("b"));
    file.sync();
    assertThat(content(disk, "/f")).isEqualTo("ab");
    assertThat(contents("/f")).containsExactly(".b");
  }

  @Test
  void aKillKeepsWritesUnsyncedAndDropsLocks() throws Exception {
    VfsFile file = existing("/f", ".");
    file.write(0, text("a"));
    assertThat(file.locks().orElseThrow().tryLock(0, 1, RangeLocks.Hold.EXCLUSIVE)).isTrue();
    SimulatedDisk killed = disk.kill();
    file.write(0, text("b"));
    assertThat(content(killed, "/f")).isEqualTo("a");
    assertThat(outcomes(killed, image -> content(image, "/f"))).containsOnly(".", "a");
    assertThat(killed.heldLocks()).isZero();
    assertThat(disk.heldLocks()).isOne();
  }

  @Test
  void storesToMappedMemoryReachImagesAndOutliveTheMapping() throws Exception {
    try (VfsFile file = existing("/f-shm", "..")) {
      file.sharedMemory().orElseThrow().map(0, 2).set(JAVA_BYTE, 1, (byte) 'm');
      assertThat(contents("/f-shm")).containsOnly("..", ".m");
      assertThat(content(disk.kill(), "/f-shm")).isEqualTo(".m");
    }
    assertThat(content(disk, "/f-shm")).isEqualTo(".m");
  }

  @Test
  void theDigestTellsDistinctImagesApart() throws Exception {
    VfsFile file = existing("/f", "\0".repeat(3));
    file.write(0, text("a"));
    file.write(2, text("a"));
    file.write(3, text("appended"));
    assertThat(outcomes(disk, SimulatedDisk::digest)).hasSameSizeAs(contents("/f"));
    assertThat(disk.crash(7).digest()).isEqualTo(disk.crash(7).digest());
    long before = disk.digest();
    disk.rename("/f", "/g");
    assertThat(disk.digest()).isNotEqualTo(before);
    assertThat(file.moved()).isTrue();
  }

  @Test
  void anExportedImageImportsAsTheSame(@TempDir Path folder) throws Exception {
    existing("/a/b.db", "head").write(20_000, text("tail"));
    disk.exportTo(folder);
    assertThat(folder.resolve("a/b.db")).hasBinaryContent(disk.bytes("/a/b.db"));
    assertThat(new SimulatedDisk().importFrom(folder).crash(0).digest()).isEqualTo(disk.digest());
  }

  @Test
  void aLeakSaysWhereTheFileWasOpened() throws Exception {
    VfsFile file = existing("/f", "");
    assertThatThrownBy(disk::assertNothingOpen)
        .hasMessageContaining("/f")
        .cause()
        .hasStackTraceContaining("aLeakSaysWhereTheFileWasOpened");
    file.close();
    assertThat(disk.openHandles()).isEmpty();
  }
}
