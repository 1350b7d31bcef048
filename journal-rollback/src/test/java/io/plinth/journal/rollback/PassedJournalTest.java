package io.plinth.journal.rollback;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.Pager;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Writers in a queue pass one journal on, and the last of them deletes it. */
class PassedJournalTest {
  private static final String PATH = "/app.db";
  private static final String JOURNAL = PATH + "-journal";
  private static final int PAGE = 4096;

  private final SimulatedDisk disk = new SimulatedDisk();
  private final List<Operation> onFolder = new ArrayList<>();
  private Callable<?> onOpen = () -> null;
  private int commits;
  private Peer peer;

  /** One process, with one connection. */
  private final class Peer implements Storage {
    private final Volume volume =
        new FaultyVfs(
                call -> {
                  if (List.of(Operation.DELETE, Operation.SYNC_DIRECTORY)
                      .contains(call.operation())) {
                    onFolder.add(call.operation());
                  }
                  if (call.operation() == Operation.OPEN) {
                    onOpen.call();
                  }
                  return Verdict.PROCEED;
                })
            .wrap(disk.volume());
    private final VfsFile file = volume.open(PATH, FileKind.DATABASE, OpenMode.WRITE, null);
    private final DatabaseLock lock = volume.lock(PATH, file);
    private final Store store = new RollbackJournal().open(this);
    private final Pager pager = store.pager(lock);

    Peer() throws StorageException {}

    void write(Settings settings, boolean followed, boolean commit) throws StorageException {
      assertThat(lock.lock(LockLevel.SHARED)).isTrue();
      pager.beginRead(settings);
      pager.beginWrite(settings, false);
      pager.expectWriter(followed);
      if (commit) {
        pager.lockForCommit();
        pager.write(0, MemorySegment.ofArray(firstPage(++commits)));
        pager.prepare(null);
        pager.commit();
      }
      pager.rollback();
      pager.endRead();
      lock.unlock(LockLevel.NONE);
    }

    @Override
    public Optional<String> parameter(String name) {
      return Optional.empty();
    }

    @Override
    public Volume volume() {
      return volume;
    }

    @Override
    public String path() {
      return PATH;
    }

    @Override
    public VfsFile file() {
      return file;
    }

    @Override
    public boolean writable() {
      return true;
    }

    @Override
    public DatabaseLock lock() {
      return lock;
    }

    @Override
    public boolean immutable() {
      return false;
    }

    @Override
    public int fragileBlock() {
      return 0;
    }

    @Override
    public void progress(String task, long done, long total) {}
  }

  private static byte[] firstPage(int counter) {
    ByteBuffer first = ByteBuffer.allocate(PAGE).put("SQLite format 3\0".getBytes(UTF_8));
    return first.putShort((short) PAGE).putInt(24, counter).array();
  }

  @BeforeEach
  void leaveAJournal() throws StorageException {
    disk.put(PATH, firstPage(0));
    peer = new Peer();
    peer.write(Settings.DEFAULT, true, true);
    assertThat(onFolder).containsExactly(Operation.SYNC_DIRECTORY);
    assertThat(disk.bytes(JOURNAL)).startsWith(new byte[Layout.HEADER_SIZE]);
    onFolder.clear();
  }

  @Test
  void writersInTheMiddleOfTheQueueLeaveTheFolderAlone() throws Exception {
    peer.write(Settings.DEFAULT, true, true);
    peer.write(Settings.DEFAULT, true, false);
    peer.write(Settings.DEFAULT, true, true);
    assertThat(onFolder).isEmpty();
    assertThat(disk.bytes(PATH)).isEqualTo(firstPage(3));
  }

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "MEMORY", "OFF"})
  void theLastWriterDeletesTheJournalAsItCommits(RollbackMode mode) throws Exception {
    peer.write(Settings.DEFAULT.withRollbackMode(mode), false, true);
    assertThat(disk.paths()).containsExactly(PATH);
  }

  @Test
  void theLastWriterDeletesTheJournalThoughItChangesNothing() throws Exception {
    peer.write(Settings.DEFAULT, false, false);
    assertThat(disk.paths()).containsExactly(PATH);
  }

  /** If it vanished under a read-only stock reader, that one would take it for hot, and fail. */
  @Test
  void theJournalIsNotDeletedBesideAReader() throws Exception {
    Peer reader = new Peer();
    assertThat(reader.lock.lock(LockLevel.SHARED)).isTrue();
    peer.write(Settings.DEFAULT, false, false);
    assertThat(onFolder).isEmpty();
    assertThat(new Peer().lock.lock(LockLevel.SHARED)).as("another reader").isTrue();
  }

  @Test
  void theLastWriterLeavesTheJournalOfADatabaseThatTookItsName() throws Exception {
    try (Volume other = disk.volume()) {
      other.delete(PATH);
    }
    disk.put(PATH, firstPage(7));
    peer.write(Settings.DEFAULT, false, false);
    assertThat(disk.paths()).contains(JOURNAL);
  }

  @Test
  void closingDeletesTheJournalIfNoWriterHasCome() throws Exception {
    peer.store.close();
    assertThat(disk.paths()).containsExactly(PATH);
    assertThat(disk.heldLocks()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void closingLeavesTheJournalOfAnotherProcess(boolean died) throws Exception {
    Peer other = new Peer();
    assertThat(other.lock.lock(LockLevel.SHARED) && other.lock.lock(LockLevel.RESERVED)).isTrue();
    if (died) {
      other.pager.beginRead(Settings.DEFAULT);
      other.pager.beginWrite(Settings.DEFAULT, false);
      other.pager.write(0, MemorySegment.ofArray(firstPage(9)));
      other.pager.prepare(null);
      other.lock.unlock(LockLevel.NONE);
    }
    peer.store.close();
    assertThat(disk.paths()).contains(JOURNAL);
  }

  @Test
  void theFolderIsSyncedForAJournalThatAnotherProcessHasMadeAnew() throws Exception {
    byte[] theirs = new byte[disk.bytes(JOURNAL).length];
    try (Volume other = disk.volume()) {
      other.delete(JOURNAL);
      try (VfsFile journal = other.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, PATH)) {
        journal.write(0, MemorySegment.ofArray(theirs));
      }
    }
    peer.write(Settings.DEFAULT, true, true);
    assertThat(onFolder).containsExactly(Operation.SYNC_DIRECTORY);
  }

  /** Stock keeps a persistent journal open for as long as it reads. */
  @Test
  void closingLeavesTheJournalWhileAnotherProcessReads() throws Exception {
    assertThat(new Peer().lock.lock(LockLevel.SHARED)).isTrue();
    peer.store.close();
    assertThat(disk.paths()).contains(JOURNAL);
  }

  @Test
  void closingNeverPassesAHotJournalOffAsALiveWriters() throws Exception {
    Peer other = new Peer();
    List<Boolean> couldRead = new ArrayList<>();
    onOpen = () -> couldRead.add(other.lock.lock(LockLevel.SHARED));
    peer.store.close();
    assertThat(couldRead).as("while the journal is examined").containsExactly(false);
  }
}
