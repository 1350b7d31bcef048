package io.plinth.tck;

import io.plinth.api.StorageException;
import java.util.ArrayDeque;
import java.util.Deque;

/** Things to close, newest first. One that fails does not keep the others open. */
final class Resources implements AutoCloseable {
  private final Deque<AutoCloseable> open = new ArrayDeque<>();

  synchronized <T extends AutoCloseable> T add(T resource) {
    open.push(resource);
    return resource;
  }

  @Override
  public synchronized void close() throws StorageException {
    if (!open.isEmpty()) {
      try (AutoCloseable _ = open.removeLast()) {
        close();
      } catch (RuntimeException e) {
        throw e;
      } catch (Exception e) {
        throw StorageException.from(e, "a test's files");
      }
    }
  }
}
