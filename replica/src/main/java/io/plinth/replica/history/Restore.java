package io.plinth.replica.history;

import static java.util.Objects.requireNonNull;

import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.store.LocalFiles;
import io.plinth.replica.store.ObjectStore;
import java.io.File;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Makes a database file from a replica. The file gets its name only when it is whole. */
public final class Restore implements Replay.Target {
  private static final int RUN = 1 << 20;

  /** Hears how many of the stored bytes have been read. */
  public interface Progress {
    void progress(long done, long total);
  }

  private final RandomAccessFile file;
  private final Path target;
  private final Progress progress;

  /** Neighbouring pages, which are written together. */
  private final ByteBuffer run = ByteBuffer.allocate(RUN);

  private long runStart;

  private Restore(RandomAccessFile file, Path target, Progress progress) {
    this.file = file;
    this.target = target;
    this.progress = progress;
  }

  /**
   * Restores the last state that is not after a time, or the newest if that is null.
   *
   * @return the header that describes the state
   */
  public static LtxHeader into(
      Path target, ObjectStore store, @Nullable Instant time, Progress progress)
      throws IOException {
    Path file = target.toAbsolutePath();
    requireFree(file);
    Path draft = draftFor(file);
    draft.toFile().deleteOnExit(); // For Ctrl-C.
    try {
      LtxHeader header;
      try (RandomAccessFile out = new RandomAccessFile(draft.toFile(), "rw")) {
        Restore restore = new Restore(out, file, progress);
        header = Replay.run(store, time, restore);
        // The pages must be durable before the name is, or a crash could leave half a database.
        restore.writeLocally(() -> out.getFD().sync());
      }
      requireFree(file);
      if (!LocalFiles.publish(draft, file)) {
        throw taken(file);
      }
      return header;
    } finally {
      Files.deleteIfExists(draft);
    }
  }

  private static Path draftFor(Path file) throws IOException {
    try {
      LocalFiles.deleteAbandonedDrafts(
          requireNonNull(file.getParent()), Pattern.quote(file.getFileName().toString()));
      return LocalFiles.createDraft(file);
    } catch (NoSuchFileException e) {
      throw new IOException("cannot restore to " + file + ": its folder does not exist", e);
    } catch (IOException e) {
      throw new IOException("cannot restore to " + file + ": " + e, e);
    }
  }

  private static void requireFree(Path file) throws IOException {
    if (Files.exists(file, LinkOption.NOFOLLOW_LINKS)) {
      throw taken(file);
    }
    for (String suffix : List.of("-wal", "-journal")) {
      if (new File(file + suffix).length() > 0) {
        throw new IOException(
            "cannot restore to %s: SQLite would apply %1$s%s to it, which is another database's. Move that away first"
                .formatted(file, suffix));
      }
    }
  }

  private static IOException taken(Path file) {
    return new IOException("cannot restore to " + file + ": it exists, and is never overwritten");
  }

  @Override
  public void page(int number, byte[] content) throws IOException {
    long position = (number - 1L) * content.length;
    if (position != runStart + run.position() || run.remaining() < content.length) {
      flush();
      runStart = position;
    }
    run.put(content);
  }

  private void flush() throws IOException {
    writeLocally(
        () -> {
          file.seek(runStart);
          file.write(run.array(), 0, run.position());
        });
    run.clear();
  }

  @Override
  public void reached(LtxHeader header) throws IOException {
    flush();
    writeLocally(() -> file.setLength(header.databaseSize()));
  }

  @Override
  public void progress(long done, long total) {
    progress.progress(done, total);
  }

  private interface Step {
    void run() throws IOException;
  }

  /** Names the target in a failure, so that it is not taken for one of the store's. */
  private void writeLocally(Step step) throws IOException {
    try {
      step.run();
    } catch (IOException e) {
      throw new IOException("cannot write " + target + ": " + e.getMessage(), e);
    }
  }
}
