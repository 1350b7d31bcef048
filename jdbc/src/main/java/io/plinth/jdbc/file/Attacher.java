package io.plinth.jdbc.file;

import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.EngineVfs;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Opens a connection's further databases, for {@code ATTACH} and {@code VACUUM INTO}. */
final class Attacher {
  private final ConnectionFiles files;
  private final DriverRuntime runtime;
  private final DatabaseUri uri;
  private final @Nullable DriverSession main;
  private final @Nullable KeyFile keyFile;

  Attacher(
      ConnectionFiles files, DriverRuntime runtime, DatabaseUri uri, @Nullable DriverSession main) {
    this.files = files;
    this.runtime = runtime;
    this.uri = uri;
    this.main = main;
    this.keyFile = uri.parameter("key_file").map(KeyFile::new).orElse(null);
  }

  /** Takes null as the sibling if the connection has no other file. */
  DriverSession open(EngineVfs.Request request, @Nullable DriverSession sibling)
      throws StorageException {
    boolean copying = files.copying();
    Map<String, String> own = new LinkedHashMap<>(request.parameters());
    own.remove("mmap_size"); // As for the main database, it is a pragma, which any VFS may ignore.
    own.put("mode", request.readOnly() ? "ro" : request.create() ? "rwc" : "rw");
    DatabaseUri attached = inherited(request.path(), own).attached(request.path(), own);
    if ("shared".equals(own.get("cache"))) {
      // Other connections would reach the file through this one's session.
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot attach "
              + attached.path()
              + ": Plinth shares caches only in memory. Leave cache=shared out");
    }
    Optional<Format> format =
        runtime.check(DatabaseUri.of(attached.path(), own), Set.of("cache", "reserve"));
    if (copying && format.equals(Optional.of(Format.WAL))) {
      throw StorageException.cannotOpen(
          attached.path(),
          "a copy starts in rollback mode. Leave journal= out, and set it when you open the copy");
    }
    DriverSession session = runtime.connect(attached, sibling);
    try {
      if (!copying && Confidentiality.covers(session)) {
        files.confidentiality.admit(session, files.engine());
      }
      if (copying) {
        // The copy is a single commit, so a journal that came back would empty it.
        session.configure(session.settings().withSynchronous(Synchronous.EXTRA));
      }
      if (format.isPresent()) {
        session.convert(format.get(), files.busyTimeout());
      }
      return session;
    } catch (StorageException e) {
      try (session) {
        throw e;
      }
    }
  }

  /** An attached database names its own codec. A copy gets the main one's, unless it names one. */
  private DatabaseUri inherited(String path, Map<String, String> own) throws StorageException {
    if (!files.copying() || own.containsKey("codec") || own.containsKey("cipher")) {
      return runtime.withoutCodec(uri);
    }
    if (own.containsKey("password")) {
      throw StorageException.cannotOpen(path, "a password counts only beside a codec. Name one");
    }
    if (files.confidentiality.applies() && !Confidentiality.covers(main)) {
      throw StorageException.cannotOpen(
          path,
          "this connection has attached an encrypted database, so a copy must name its codec."
              + " Use a file: URI with codec=sqlcipher and a key, or with codec=none");
    }
    if (own.containsKey("key") || own.containsKey("key_file")) {
      return runtime.withoutKey(uri);
    }
    if (keyFile != null) {
      keyFile.requireUnchanged(path);
    }
    return uri;
  }
}
