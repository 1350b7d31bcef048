package io.plinth.vfs.windows;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** The system's file calls, each made once. Tests put Windows' rules behind this interface. */
interface FileLayer {
  /** The name belongs to a directory, a link or a device. */
  final class NotAFile extends IOException {
    NotAFile(String reason) {
      super(reason);
    }
  }

  /** Returns the one absolute spelling of a path. */
  String resolve(String path) throws IOException;

  /**
   * Returns text that is the same for all names of a regular file, unless they are {@linkplain
   * #areAliases aliases}, and unique while it is open.
   *
   * @return null if there is no such file
   */
  @Nullable String identity(String path) throws IOException;

  /** Tells whether two identities that differ are one file's, as through a mapped drive. */
  boolean areAliases(String identity, String other) throws IOException;

  /** Opens a file in any mode but {@code CREATE}. */
  Descriptor open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws IOException;

  /** Tells whether a log that this process created would be one that the owner cannot write. */
  boolean sideFilesWouldLockOwnerOut(String database) throws IOException;

  boolean exists(String path) throws IOException;

  /** Deletes a file, if it exists. */
  void delete(String path) throws IOException;

  /** Syncs the directory that holds a file. */
  void syncDirectory(String path) throws IOException;

  /** Returns false if the name is taken. */
  boolean createDirectory(String path) throws IOException;

  /** Deletes an empty directory, if it exists. */
  void deleteDirectory(String path) throws IOException;

  /**
   * Tells whether a failure may go away by itself, as one caused by a virus scanner or a pending
   * delete does.
   */
  boolean isTransient(IOException failure);

  /** Tells whether this process has locks on a file that closing any descriptor would drop. */
  boolean hasProcessLocks(String identity) throws IOException;
}
