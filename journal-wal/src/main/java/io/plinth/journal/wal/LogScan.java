package io.plinth.journal.wal;

import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Optional;

/** Reads a log from the file alone, up to the first frame that is torn, stale or foreign. */
final class LogScan {
  private static final int CHUNK = 1 << 20;

  /** Hears of each valid frame, committed or not. */
  interface Listener {
    void frame(int frame, int page) throws StorageException;
  }

  private LogScan() {}

  /** Returns the state at the log's last commit. */
  static IndexHeader all(VfsFile log, String path, Listener listener) throws StorageException {
    Optional<LogHeader> header = LogHeader.read(log, path);
    IndexHeader last = header.isEmpty() ? null : after(log, header.get().empty(0, 0), listener);
    return last == null || last.frames() == 0 ? IndexHeader.blank() : last;
  }

  /** Returns the state at the last commit that follows a known one, or else that one. */
  static IndexHeader after(VfsFile log, IndexHeader known, Listener listener)
      throws StorageException {
    int frameSize = Frame.HEADER + known.pageSize();
    IndexHeader committed = known;
    Checksum checksum = Checksum.ofFrames(known);
    long running = known.checksum();
    int frame = known.frames();
    try (Arena arena = Arena.ofConfined()) {
      // Small at first, because a check for new commits usually ends at the first frame.
      MemorySegment chunk = arena.allocate(frameSize, 8);
      while (true) {
        int length = log.read(Frame.offset(frame + 1L, known.pageSize()), chunk);
        for (int at = 0; at + frameSize <= length; at += frameSize) {
          int page = chunk.get(Frame.INT, at + Frame.PAGE);
          if (page == 0 || chunk.get(Frame.LONG, at + Frame.SALTS) != known.salts()) {
            return committed;
          }
          running = checksum.addFrame(running, chunk, at);
          if (running != chunk.get(Frame.LONG, at + Frame.CHECKSUM)) {
            return committed;
          }
          listener.frame(++frame, page);
          long pages = Integer.toUnsignedLong(chunk.get(Frame.INT, at + Frame.COMMIT_PAGES));
          if (pages != 0) {
            committed = committed.committed(frame, pages, running);
          }
        }
        if (length < chunk.byteSize()) {
          return committed;
        }
        if (chunk.byteSize() * 4 <= CHUNK) {
          chunk = arena.allocate(chunk.byteSize() * 4, 8);
        }
      }
    }
  }
}
