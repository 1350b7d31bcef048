package io.plinth.jdbc.connection;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.io.File;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;
import org.sqlite.ExtendedCommand;
import org.sqlite.core.Codes;
import org.sqlite.core.DB;

/**
 * Names the other file of a {@code backup} or {@code restore}, which the engine opens by itself.
 */
final class BackupErrors {
  private BackupErrors() {}

  /** Returns a sentence for a command that failed with no failure in Plinth's files, or null. */
  static @Nullable String explain(String sql, int code) {
    ExtendedCommand.SQLExtension command;
    try {
      command = ExtendedCommand.parse(sql);
    } catch (SQLException malformed) {
      return null; // The error says so already.
    }
    boolean unopened = code == ResultCode.CANTOPEN.value();
    if (command instanceof ExtendedCommand.BackupCommand backup) {
      File file = absolute(backup.destFile);
      File folder = file.getParentFile();
      return unopened && folder != null && !folder.isDirectory()
          ? "The folder " + folder + " does not exist."
          : "The backup was going to " + file + ".";
    }
    if (command instanceof ExtendedCommand.RestoreCommand restore) {
      File file = absolute(restore.srcFile);
      return unopened && !file.exists()
          ? "There is no file " + file + "."
          : "The restore was reading " + file + ".";
    }
    return null;
  }

  /**
   * Throws if a restore has failed. The engine leaves its error on the connection that it writes
   * to, and sqlite-jdbc asks only the one that it reads from.
   */
  static void requireRestored(int lastError) throws SQLException {
    if (lastError != Codes.SQLITE_OK) {
      throw DB.newSQLException(
          lastError, "the restore did not finish, and the database is unchanged");
    }
  }

  private static File absolute(String name) {
    try {
      return new File(name.startsWith("file:") ? DatabaseUri.parse(name).path() : name)
          .getAbsoluteFile();
    } catch (StorageException malformed) {
      return new File(name);
    }
  }
}
