package io.plinth.tck;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.plinth.api.Mount;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * An in-memory VFS that can lose power. Thread-safe. Paths are Unix-like, and every parent
 * directory exists. Files are sparse, and have range locks and shared memory.
 *
 * <p>In the image that {@link #crash} returns:
 *
 * <ul>
 *   <li>each unsynced write is kept, lost, or torn by 512-byte sector, whatever became of the
 *       others. Bytes outside it are safe, unless there is a {@link #fragileBlock(int)};
 *   <li>space that it appended may hold garbage;
 *   <li>each unsynced truncation may be undone;
 *   <li>each creation and deletion since the last {@link Volume#syncDirectory} may be undone.
 * </ul>
 */
public final class SimulatedDisk implements Vfs {
  /**
   * An open file.
   *
   * @param locks the number of ranges that it holds
   * @param opened the stack at the time it was opened
   */
  public record Handle(String path, int locks, Throwable opened) {}

  private final String name;
  private final Namespace names;
  private final Set<SimulatedFile> handles = new LinkedHashSet<>();
  private int fragileBlock;
  private boolean convertsLocks = true;

  /** Creates an empty disk named {@code sim}. */
  public SimulatedDisk() {
    this("sim");
  }

  /** Creates an empty disk that {@code ?vfs=} selects by this name. */
  public SimulatedDisk(String name) {
    this(name, new Namespace());
  }

  private SimulatedDisk(String name, Namespace names) {
    this.name = name;
    this.names = names;
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public Volume mount(Mount mount) {
    return volume();
  }

  /** Returns a volume on this disk. All of them see the same files. */
  public Volume volume() {
    return new SimulatedVolume(this);
  }

  /**
   * Lets a power cut turn the whole aligned block around an unsynced write into garbage; 0, the
   * default, does not. Images inherit the setting.
   *
   * @return this disk
   */
  public synchronized SimulatedDisk fragileBlock(int bytes) {
    if (bytes < 0) {
      throw new IllegalArgumentException("a block cannot have " + bytes + " bytes");
    }
    fragileBlock = bytes;
    return this;
  }

  /** The value for {@link io.plinth.api.Storage#fragileBlock} on this disk. */
  public synchronized int fragileBlock() {
    return fragileBlock;
  }

  /**
   * Sets whether range locks convert in place, as on POSIX (the default), or not, as on Windows.
   * Images inherit the setting.
   *
   * @return this disk
   */
  public synchronized SimulatedDisk convertsLocks(boolean converts) {
    convertsLocks = converts;
    return this;
  }

  synchronized boolean convertsLocks() {
    return convertsLocks;
  }

  /**
   * Returns a new disk with one of the states that a power cut now could leave. This disk is not
   * disturbed. The seed's low three bits choose the kind of damage, so eight consecutive seeds try
   * each: 0 loses every unsynced change, 1 keeps them all, 2 loses one, 3 tears one, 4 keeps one, 5
   * keeps names and lengths without the data, and 6 and 7 are random. The "one" is number {@code
   * seed / 8}, modulo {@link #unsyncedChanges}. Beside a torn one the rest are kept, or on every
   * second pass lost.
   */
  public synchronized SimulatedDisk crash(long seed) {
    return image(names.afterCrash(seed, fragileBlock));
  }

  /**
   * Returns a new disk with the state that killing every process now would leave: no handle and no
   * lock, and every change kept but no more durable than it was. This disk is not disturbed.
   */
  public synchronized SimulatedDisk kill() {
    return image(names.afterKill());
  }

  private SimulatedDisk image(Namespace state) {
    return new SimulatedDisk(name, state).fragileBlock(fragileBlock).convertsLocks(convertsLocks);
  }

  /** How many changes a power cut could undo, apart from those to the content of {@code -shm}s. */
  public synchronized int unsyncedChanges() {
    return names.unsyncedChanges();
  }

  /**
   * Has the effect of a failed sync: the file's unsynced writes stay readable, but never become
   * durable unless they are written again. A {@link FaultyVfs} directly over this disk does this
   * itself when it fails a sync. A runtime puts a layer between the two, so there the hook must.
   */
  public synchronized void failSync(String path) {
    inode(path).failSync();
  }

  /** Makes everything durable, as {@code sync(1)} does. */
  public synchronized void syncAll() {
    names.syncAll();
  }

  /**
   * A 64-bit hash of the names and contents that a reader would see, for counting distinct images.
   * It leaves out {@code -shm} files, which recovery ignores.
   */
  public synchronized long digest() {
    long digest = 0;
    for (Map.Entry<String, Inode> file : names.all().entrySet()) {
      if (!file.getValue().isIndex()) {
        for (byte b : file.getKey().getBytes(UTF_8)) {
          digest = Content.mix(digest, b);
        }
        digest = Content.mix(digest, file.getValue().content().digest());
      }
    }
    return digest;
  }

  /** The paths of all files and lock directories, sorted. */
  public synchronized List<String> paths() {
    return List.copyOf(names.all().keySet());
  }

  /** Returns what a file holds. */
  public synchronized byte[] bytes(String path) {
    Inode inode = inode(path);
    byte[] bytes = new byte[Math.toIntExact(inode.size())];
    inode.read(0, MemorySegment.ofArray(bytes));
    return bytes;
  }

  /** Durably puts a new file at a path, in place of any that is there. */
  public synchronized void put(String path, byte[] bytes) {
    Inode inode = Inode.file(path);
    inode.write(0, MemorySegment.ofArray(bytes));
    inode.sync();
    names.setDurably(Namespace.resolve(path), inode);
  }

  /** Durably renames a file, even an open one, as another program might. */
  public synchronized void rename(String from, String to) {
    Inode inode = inode(from);
    names.setDurably(Namespace.resolve(from), null);
    names.setDurably(Namespace.resolve(to), inode);
  }

  /** Copies every file into a real folder: {@code /a/b.db} becomes {@code folder/a/b.db}. */
  public synchronized void exportTo(Path folder) throws IOException {
    for (Map.Entry<String, Inode> file : names.all().entrySet()) {
      Path target = folder.resolve(file.getKey().substring(1));
      if (file.getValue().isDirectory()) {
        Files.createDirectories(target);
        continue;
      }
      Files.createDirectories(requireNonNull(target.toAbsolutePath().getParent()));
      Content content = file.getValue().content();
      try (RandomAccessFile out = new RandomAccessFile(target.toFile(), "rw")) {
        out.setLength(0);
        for (Map.Entry<Long, byte[]> block : content.blocks().entrySet()) {
          out.seek(block.getKey() * Content.BLOCK);
          out.write(block.getValue());
        }
        out.setLength(content.size());
      }
    }
  }

  /**
   * Durably copies the files under a real folder to this disk; the reverse of {@link #exportTo}.
   *
   * @return this disk
   */
  public synchronized SimulatedDisk importFrom(Path folder) throws IOException {
    try (Stream<Path> tree = Files.walk(folder)) {
      for (Path file : tree.filter(Files::isRegularFile).toList()) {
        String separator = file.getFileSystem().getSeparator();
        put(folder.relativize(file).toString().replace(separator, "/"), Files.readAllBytes(file));
      }
    }
    return this;
  }

  /** The files that are open, oldest first. */
  public synchronized List<Handle> openHandles() {
    return handles.stream().map(SimulatedFile::describe).toList();
  }

  /** The number of ranges that are locked, over all handles. */
  public int heldLocks() {
    return openHandles().stream().mapToInt(Handle::locks).sum();
  }

  /** Fails if a file is open. The error's cause shows where the oldest was opened. */
  public void assertNothingOpen() {
    List<Handle> open = openHandles();
    if (!open.isEmpty()) {
      throw new AssertionError(
          "still open: "
              + open.stream().map(each -> each.path() + " (" + each.locks() + " locks)").toList(),
          open.getFirst().opened());
    }
  }

  private Inode inode(String path) {
    Inode inode = names.get(Namespace.resolve(path));
    if (inode == null) {
      throw new IllegalArgumentException("no file " + path + " among " + paths());
    }
    return inode;
  }

  Namespace names() {
    return names;
  }

  Set<SimulatedFile> handles() {
    return handles;
  }
}
