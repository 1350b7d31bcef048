package io.plinth.tck;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.Journal;
import io.plinth.api.OpenMode;
import io.plinth.api.Settings;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One process's hold on a test database. It plays the runtime's part towards a journal. */
final class Stack implements Storage, AutoCloseable {
  static final String PATH = "/data/test.db";

  private final Resources resources = new Resources();
  private final Map<String, String> parameters;
  private final Volume volume;
  private final boolean writable;
  private final int fragileBlock;
  private final VfsFile file;
  private final Arbiter arbiter;
  private final DatabaseLock lock;
  private final Journal journal;
  private @Nullable Store store;

  Stack(
      Journal journal,
      Map<String, String> parameters,
      Volume volume,
      boolean writable,
      int fragileBlock)
      throws StorageException {
    this.journal = journal;
    this.parameters = parameters;
    this.volume = resources.add(volume);
    this.writable = writable;
    this.fragileBlock = fragileBlock;
    OpenMode mode = writable ? OpenMode.WRITE : OpenMode.READ;
    file = resources.add(volume.open(PATH, FileKind.DATABASE, mode, null));
    arbiter = new Arbiter(resources.add(volume.lock(PATH, file)));
    lock = arbiter.forStore();
  }

  Session connect(Settings settings) {
    return new Session(this, arbiter.forPager(), settings);
  }

  /** Opens the store if need be. The caller holds {@code SHARED}. */
  synchronized Store store() throws StorageException {
    if (store == null) {
      store = resources.add(journal.open(this));
    }
    return store;
  }

  @Override
  public Optional<String> parameter(String name) {
    return Optional.ofNullable(parameters.get(name));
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
    return writable;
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
    return fragileBlock;
  }

  @Override
  public void progress(String task, long done, long total) {}

  @Override
  public void close() throws StorageException {
    resources.close();
  }
}
