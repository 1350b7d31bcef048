package io.plinth.jdbc.engine;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.io.File;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The engine's super-journal, which is never stored: the runtime makes the real one. Each write to
 * it is the name of one member's journal.
 */
final class SuperJournalFile implements EngineFile {
  private static final Logger LOG = LoggerFactory.getLogger(SuperJournalFile.class);
  private static final String SUFFIX = "-journal";

  private final Engine engine;
  private @Nullable EngineDatabase member;

  SuperJournalFile(Engine engine) {
    this.engine = engine;
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    EngineDatabase ours = engine.databaseOf(from.address());
    if (ours != null) {
      member = ours;
      return;
    }
    String journal = from.getString(0);
    String path = journal.substring(0, Math.max(0, journal.length() - SUFFIX.length()));
    // Stock's VFS would write the name of a file that does not exist into a real journal, and so
    // make an unfinished transaction look committed. A database in memory has no such journal.
    if (!path.isEmpty() && new File(journal).isFile()) {
      throw new StorageException(
          ResultCode.ERROR,
          "cannot commit "
              + path
              + " together with other files: it was attached with one of the engine's own VFSes."
              + " Leave vfs= out of the ATTACH.");
    }
  }

  @Override
  public int fail(Throwable failure) {
    if (member != null) {
      return member.fail(failure);
    }
    try {
      LOG.error("a commit over several files was refused", failure);
    } catch (Throwable outOfMemory) {
      return Native.IOERR;
    }
    return ResultCode.ERROR.value();
  }

  @Override
  public void read(long position, MemorySegment into) {
    into.fill((byte) 0);
  }

  @Override
  public void truncate(long size) {}

  @Override
  public long size() {
    return 0;
  }

  @Override
  public void close() {}
}
