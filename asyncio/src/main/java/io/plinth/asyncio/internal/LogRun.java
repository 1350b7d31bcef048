package io.plinth.asyncio.internal;

import io.plinth.api.FileKind;
import io.plinth.api.StorageException;
import io.plinth.asyncio.internal.Operation.OnFile;
import io.plinth.asyncio.internal.Operation.Sync;
import io.plinth.asyncio.internal.Operation.Write;
import java.util.List;

/**
 * Lets consecutive commits to a write-ahead log share one sync. Frames are chained by checksums, so
 * whichever of them a crash loses, recovery stops at a commit before the first gap.
 *
 * <p>A sync never moves past an operation on another file, which may be a checkpoint that relies on
 * it, nor past a truncation or a new header. The sync of a new header stays where it is: without
 * it, new frames could overwrite a part of the old log while the old header still vouches for the
 * rest.
 */
final class LogRun {
  private LogRun() {}

  /** Carries out the leading operations on a log, and returns how many those were. */
  static int write(List<Operation> operations, Output output) throws StorageException {
    if (!(operations.getFirst() instanceof OnFile first) || first.handle().kind() != FileKind.LOG) {
      return 0;
    }
    Handle log = first.handle();
    int count = 0;
    int throughLastSync = 0;
    for (Operation operation : operations) {
      if (operation instanceof Write write
          && write.handle().equals(log)
          && (write.position() > 0 || count == 0)) {
        count++;
      } else if (operation instanceof Sync sync && sync.handle().equals(log)) {
        throughLastSync = ++count;
        if (sync.coversHeader()) {
          break;
        }
      } else {
        break;
      }
    }
    List<Operation> run = operations.subList(0, throughLastSync > 0 ? throughLastSync : count);
    for (Operation operation : run) {
      if (operation instanceof Write write) {
        output.gather(log, write.position(), write.data());
      }
    }
    output.emit();
    if (throughLastSync > 0) {
      // This one sync stands for all those of the run, and makes each of its commits durable.
      output.sync(log);
    }
    return run.size();
  }
}
