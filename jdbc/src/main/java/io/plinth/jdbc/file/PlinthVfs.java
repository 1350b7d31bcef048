package io.plinth.jdbc.file;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.Engine;
import io.plinth.jdbc.engine.EngineDatabase;
import io.plinth.jdbc.engine.EngineVfs;
import io.plinth.jdbc.engine.StackSpace;
import java.sql.SQLException;

/** Plinth as the engine's VFS. It opens each database for the connection that is asking. */
public final class PlinthVfs implements EngineVfs {
  /** The connection on whose behalf this thread is in the engine, when a file may be opened. */
  static final ScopedValue<ConnectionFiles> CALLER = ScopedValue.newInstance();

  final Engine engine;

  /** Registers the VFS with the engine. */
  public PlinthVfs() throws SQLException {
    engine = new Engine(this);
  }

  /** As {@link Engine#prepare}. */
  public static void prepare() throws SQLException {
    Engine.prepare();
  }

  /** As {@link StackSpace#requireToStart}. */
  public static void requireStackToStart() {
    StackSpace.requireToStart();
  }

  /** As {@link StackSpace#requireToStep}. */
  public static void requireStackToStep() {
    StackSpace.requireToStep();
  }

  /** As {@link Engine#vfsName}. */
  public String name(boolean confidential) {
    return engine.vfsName(confidential);
  }

  /** Tells whether the engine has a pragma of this lower-case name. */
  public boolean knowsPragma(String name) {
    return engine.knowsPragma(name);
  }

  private static ConnectionFiles caller(String path) throws StorageException {
    if (!CALLER.isBound()) {
      throw StorageException.cannotOpen(path, "attach it through a JDBC statement");
    }
    return CALLER.get();
  }

  @Override
  public String resolve(String path) throws StorageException {
    return caller(path).resolve(path);
  }

  @Override
  public EngineDatabase open(Request request) throws StorageException {
    return caller(request.path()).open(request);
  }

  @Override
  public int fail(Throwable failure) {
    try {
      if (CALLER.isBound()) {
        return CALLER.get().fail(failure);
      }
      return (failure instanceof StorageException e ? e.code() : ResultCode.IOERR).value();
    } catch (Throwable outOfMemory) {
      return ResultCode.IOERR.value();
    }
  }

  /** Frees the callbacks. No connection may be open, nor be opened later. */
  public void close() {
    engine.close();
  }
}
