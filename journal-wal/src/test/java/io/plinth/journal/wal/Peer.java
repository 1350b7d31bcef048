package io.plinth.journal.wal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.Pager;
import io.plinth.api.Settings;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoCall;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;

/** One process's store on a simulated disk, with a hook on its calls. */
final class Peer implements Storage, AutoCloseable {
  static final String PATH = "/app.db";
  static final int PAGE = 4096;
  static final Settings MANUAL = Settings.DEFAULT.withAutoCheckpoint(0);

  final FaultyVfs faults = new FaultyVfs();
  final List<IoCall> calls = new CopyOnWriteArrayList<>();
  final WalStore store;

  private final Volume volume;
  private final VfsFile file;
  private final DatabaseLock lock;

  Peer(SimulatedDisk disk) throws StorageException {
    if (!disk.paths().contains(PATH)) {
      ByteBuffer first = ByteBuffer.allocate(PAGE).put("SQLite format 3\0".getBytes(UTF_8));
      disk.put(PATH, first.putShort((short) PAGE).putShort((short) 0x0202).array());
      disk.syncAll();
    }
    volume = faults.wrap(disk.volume());
    file = volume.open(PATH, FileKind.DATABASE, OpenMode.WRITE, null);
    lock = volume.lock(PATH, file);
    store = new WalStore(this, new Resources());
  }

  void record() {
    faults.hook(
        call -> {
          calls.add(call);
          return Verdict.PROCEED;
        });
  }

  long count(Operation operation, FileKind kind) {
    return calls.stream().filter(c -> c.operation() == operation && c.kind() == kind).count();
  }

  Pager pager() {
    return store.pager(lock);
  }

  Pager writer(Settings settings) throws StorageException {
    Pager pager = pager();
    pager.beginRead(settings);
    pager.beginWrite(settings, true);
    return pager;
  }

  static void put(Pager pager, int page, int value) throws StorageException {
    pager.write((page - 1L) * PAGE, MemorySegment.ofArray(new byte[PAGE]).fill((byte) value));
  }

  static int get(Pager pager, int page) throws StorageException {
    byte[] bytes = new byte[PAGE];
    pager.read((page - 1L) * PAGE, MemorySegment.ofArray(bytes));
    assertThat(bytes).containsOnly(bytes[0]);
    return bytes[0];
  }

  static void finish(Pager pager) throws StorageException {
    pager.prepare(null);
    pager.commit();
    pager.awaitDurable();
    pager.endRead();
  }

  void commit(int page, int value) throws StorageException {
    Pager pager = writer(MANUAL);
    put(pager, page, value);
    finish(pager);
  }

  int read(int page) throws StorageException {
    Pager pager = pager();
    pager.beginRead(MANUAL);
    try {
      return get(pager, page);
    } finally {
      pager.endRead();
    }
  }

  Checkpointed checkpoint(CheckpointMode mode) throws StorageException {
    return pager().checkpoint(mode, MANUAL, Duration.ofSeconds(30));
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

  @Override
  public void close() throws StorageException {
    try (file) {
      store.close();
    }
  }
}
