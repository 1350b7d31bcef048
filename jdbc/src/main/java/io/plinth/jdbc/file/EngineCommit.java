package io.plinth.jdbc.file;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverSession;
import java.util.ArrayList;
import java.util.List;

/**
 * Fits the commit of a connection's files into the engine's two phases.
 *
 * <p>In the first phase the engine writes each database's pages, and rolls all back if one fails.
 * In the second it commits them in turn, and cannot take back those in memory. So the files are
 * prepared together when the last of them has its pages, and committed there and then unless the
 * engine has yet to write a database of its own, such as TEMP. In that case they take their disk
 * space, and commit at the engine's first sign of committing anything.
 */
final class EngineCommit {
  private final ConnectionFiles connection;
  private final List<DatabaseFile> files;

  /** More than one only if auto-vacuum has changed a file during the first phase itself. */
  private final List<DriverSession.Commit> prepared = new ArrayList<>(1);

  EngineCommit(ConnectionFiles connection, List<DatabaseFile> files) {
    this.connection = connection;
    this.files = files;
  }

  /** Called when the engine has written all the pages of one file. */
  void flushed(DatabaseFile file) throws StorageException {
    for (DatabaseFile other : files) {
      if (other.state() == FileState.WRITING && other.hasChanges()) {
        return;
      }
    }
    try {
      prepare();
      if (othersMayFailAfter(file)) {
        prepared.getLast().claimSpace();
        return;
      }
    } catch (Throwable failure) {
      throw fail(failure);
    }
    finish();
  }

  private boolean othersMayFailAfter(DatabaseFile file) {
    for (long id : connection.engine().writersAfter(file.id)) {
      if (files.stream().noneMatch(each -> each.id == id)) {
        return true;
      }
    }
    return false;
  }

  private void prepare() throws StorageException {
    List<DriverSession> sessions = null;
    for (int i = 0; i < files.size(); i++) {
      DatabaseFile file = files.get(i);
      if (file.state() == FileState.FLUSHED) {
        file.shrink();
        sessions = sessions == null ? new ArrayList<>(files.size()) : sessions;
        sessions.add(file.session);
      }
    }
    if (sessions != null) {
      prepared.add(sessions.getFirst().prepare(sessions));
      moveAll(FileState.FLUSHED, FileState.PREPARED);
    }
  }

  /** Commits every file that has all its pages, if there is any. */
  void finish() throws StorageException {
    try {
      prepare();
      while (!prepared.isEmpty()) {
        prepared.removeFirst().finish();
        connection.committed();
      }
    } catch (Throwable failure) {
      throw fail(failure);
    }
    moveAll(FileState.PREPARED, FileState.COMMITTED);
  }

  /** Called when any file rolls back, for the engine then rolls back all. */
  void forget() {
    if (!prepared.isEmpty()) {
      prepared.clear();
      moveAll(FileState.PREPARED, FileState.FAILED);
    }
  }

  private StorageException fail(Throwable thrown) {
    prepared.clear();
    moveAll(FileState.FLUSHED, FileState.FAILED);
    moveAll(FileState.PREPARED, FileState.FAILED);
    StorageException failure = StorageException.from(thrown, connection.path());
    for (DatabaseFile file : files) {
      if (file.state() == FileState.COMMITTED && file.header.isWritten()) {
        return failure.withUnknownOutcome();
      }
    }
    return failure;
  }

  private void moveAll(FileState from, FileState to) {
    for (int i = 0; i < files.size(); i++) {
      DatabaseFile file = files.get(i);
      if (file.state() == from) {
        file.moveTo(to);
      }
    }
  }
}
