package io.plinth.tck;

import io.plinth.api.FileKind;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import org.jspecify.annotations.Nullable;

/**
 * A call that a {@link FaultyVfs} intercepted.
 *
 * @param kind what the file was opened as, or null for a call on a name, such as a deletion
 * @param offset where the call applies, or 0
 * @param length to how many bytes, or 0
 */
public record IoCall(
    Operation operation, String path, @Nullable FileKind kind, long offset, long length) {
  static final String INJECTED = "injected failure of ";

  /** Returns an error that suits this call, for a hook to throw. */
  public StorageException failure() {
    return failure(operation.failure());
  }

  /** Returns an error with this code, for a hook to throw. */
  public StorageException failure(ResultCode code) {
    return new StorageException(code, INJECTED + this);
  }

  @Override
  public String toString() {
    return operation + " " + path + (offset == 0 && length == 0 ? "" : " " + offset + "+" + length);
  }
}
