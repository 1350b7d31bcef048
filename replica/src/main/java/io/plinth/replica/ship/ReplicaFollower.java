package io.plinth.replica.ship;

import static java.util.Objects.requireNonNull;

import io.plinth.api.CommitSource;
import io.plinth.api.Follower;
import io.plinth.api.Following;
import io.plinth.api.Parameters;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import io.plinth.replica.history.Restore;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.ReplicaUrl;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Instant;
import java.time.InstantSource;
import java.util.HashSet;
import java.util.Set;
import org.osgi.service.component.annotations.Component;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The provider of {@code replica=}. */
@Component(service = Follower.class, property = "plinth.name=replica")
public final class ReplicaFollower implements Follower {
  private static final Logger LOG = LoggerFactory.getLogger(ReplicaFollower.class);

  private final InstantSource clock;

  /** Creates the provider. */
  public ReplicaFollower() {
    this(InstantSource.system());
  }

  /** Takes the clock by which files are stamped, merged and expired. */
  public ReplicaFollower(InstantSource clock) {
    this.clock = clock;
  }

  @Override
  public String name() {
    return "replica";
  }

  @Override
  public Set<String> parameters() {
    Set<String> names = new HashSet<>(ReplicaUrl.PARAMETERS);
    names.addAll(Options.PARAMETERS);
    return names;
  }

  @Override
  public void beforeCreating(Volume volume, String path, Parameters parameters)
      throws StorageException {
    ReplicaUrl url = url(path, parameters);
    if (!parameters.flag(Options.RESTORE, false)) {
      return;
    }
    try (ObjectStore store = url.open(null)) {
      // Any doubt is an error. To start empty in place of a database would look like its loss.
      if (store.list().isEmpty()) {
        LOG.info("{} is missing and {} is empty, so the database is new", path, url);
        return;
      }
      requireLocal(volume, Path.of(path));
      LtxHeader state = Restore.into(Path.of(path), store, null, (_, _) -> {});
      volume.delete(path + Ledger.SUFFIX);
      LOG.info("restored {} from {}, as of {}", path, url, Instant.ofEpochMilli(state.time()));
    } catch (IOException | InvalidPathException e) {
      if (!volume.exists(path)) { // Unless another process has restored it meanwhile.
        throw new StorageException(
            ResultCode.CANTOPEN,
            "cannot open " + path + ": it is missing, and restoring it failed: " + e.getMessage(),
            e);
      }
    }
  }

  private static void requireLocal(Volume volume, Path file) throws IOException, StorageException {
    Path folder = requireNonNull(file.getParent());
    if (Files.isDirectory(folder) && !volume.exists(folder.toString())) {
      throw new IOException("its VFS does not keep it in a local file");
    }
  }

  private static ReplicaUrl url(String path, Parameters parameters) throws StorageException {
    try {
      ReplicaUrl url = ReplicaUrl.of(parameters);
      var _ = Options.of(parameters, url);
      return url;
    } catch (StorageException e) {
      throw StorageException.cannotOpen(path, e.getMessage());
    }
  }

  @Override
  public Following follow(CommitSource source) throws StorageException {
    ReplicaUrl url = url(source.path(), source);
    return Shipper.start(source, url.open(Path.of(source.path())), Options.of(source, url), clock);
  }
}
