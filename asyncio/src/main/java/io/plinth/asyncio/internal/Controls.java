package io.plinth.asyncio.internal;

import static java.util.stream.Collectors.toUnmodifiableSet;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.asyncio.AsyncControl;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.TimeUnit;
import org.osgi.service.component.annotations.Component;

/** The provider of {@link AsyncControl}. */
@Component(service = AsyncControl.class)
public final class Controls implements AsyncControl {
  /** Creates the provider. */
  public Controls() {}

  @Override
  public Set<String> databases() {
    return OpenVolumes.all().stream()
        .flatMap(volume -> volume.database().stream())
        .collect(toUnmodifiableSet());
  }

  @Override
  public void flush(String database) throws StorageException {
    for (AsyncVolume volume : find(database)) {
      volume.flush();
    }
  }

  @Override
  public long depth(String database) throws StorageException {
    return find(database).stream().mapToLong(volume -> volume.backlog().depth()).sum();
  }

  @Override
  public void setLimit(String database, long bytes) throws StorageException {
    set(database, Setting.LIMIT, Long.toString(bytes));
  }

  @Override
  public void setDelay(String database, Duration delay) throws StorageException {
    set(database, Setting.DELAY, Long.toString(TimeUnit.MILLISECONDS.convert(delay)));
  }

  @Override
  public void setHalt(String database, Halt halt) throws StorageException {
    set(database, Setting.HALT, halt.name());
  }

  @Override
  public void setLocking(String database, boolean locking) throws StorageException {
    set(database, Setting.LOCKING, Boolean.toString(locking));
  }

  private void set(String database, Setting setting, String value) throws StorageException {
    for (AsyncVolume volume : find(database)) {
      setting.set(volume, value, ResultCode.ERROR);
    }
  }

  /** There is one volume for each runtime that has the database open. */
  private List<AsyncVolume> find(String database) throws StorageException {
    List<AsyncVolume> found = new ArrayList<>();
    StorageException unresolved = null;
    for (AsyncVolume volume : OpenVolumes.all()) {
      Optional<String> path = volume.database();
      try {
        if (path.isPresent()
            && (path.get().equals(database) || path.get().equals(volume.resolve(database)))) {
          found.add(volume);
        }
      } catch (StorageException e) {
        // A path that one base cannot resolve may still be another's.
        unresolved = e;
      }
    }
    if (found.isEmpty()) {
      throw new StorageException(
          ResultCode.ERROR,
          database + " is not open on vfs=async. Open there: " + new TreeSet<>(databases()),
          unresolved);
    }
    return found;
  }
}
