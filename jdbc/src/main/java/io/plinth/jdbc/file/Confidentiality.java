package io.plinth.jdbc.file;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.Engine;
import io.plinth.jdbc.engine.EngineConnection;
import io.plinth.runtime.internal.Coding;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.Secrets;
import java.util.Collections;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Closes the ways by which one connection's encrypted data could reach a disk in the clear. */
public final class Confidentiality {
  /** The pragmas by which builds of SQLite with encryption take a key. */
  static final Set<String> KEY_PRAGMAS =
      Set.of("key", "hexkey", "textkey", "rekey", "hexrekey", "textrekey");

  private static final Set<String> CODEC_PARAMETERS = Set.of("codec", "cipher", "key", "key_file");
  private static final Pattern PARAMETERS_IN_PATH =
      Pattern.compile("(?is)\\?(.*&)?(" + String.join("|", CODEC_PARAMETERS) + ")=");

  private final Engine engine;

  /** Whether the main database is encrypted, so that the connection's own VFS hides its files. */
  private final boolean fromTheStart;

  /** Whether the engine is encrypting all temporary files for this connection's sake. */
  private boolean demanded;

  Confidentiality(Engine engine, @Nullable DriverSession main) {
    this.engine = engine;
    this.fromTheStart = covers(main);
  }

  /** Tells whether a session's content must be kept off the disk. */
  public static boolean covers(@Nullable DriverSession session) {
    return session != null && session.coding().filter(Coding::confidential).isPresent();
  }

  /** Tells whether the connection has, or has had, an encrypted database. */
  boolean applies() {
    return fromTheStart || demanded;
  }

  /** In SQL a bare path is taken literally, which would make a plain file named after the key. */
  public static void refuseParametersIn(String path) throws StorageException {
    if (PARAMETERS_IN_PATH.matcher(path).find()) {
      throw cannotOpen(
          Secrets.withoutParameters(path),
          "its codec or key would be taken for part of its name. Start it with file:");
    }
  }

  /** Called before a database is attached. Temporary files that exist by then stay as they are. */
  void admit(DriverSession attached, EngineConnection connection) throws StorageException {
    if (!covers(attached) || applies()) {
      return;
    }
    if (connection.writing() || connection.hasTemporaryFile()) {
      throw cannotOpen(
          attached.path(),
          "it is encrypted, and this connection may already have plain temporary files."
              + " Attach it before you write, or before you fill temporary tables");
    }
    engine.encryptAllTemporaryFiles(true);
    demanded = true;
  }

  /** Called before {@code VACUUM INTO} reads, if {@code vfs=} has taken its target past Plinth. */
  void admitForeign(EngineConnection.VacuumTarget target) throws StorageException {
    if (applies() || !Collections.disjoint(target.parameters(), CODEC_PARAMETERS)) {
      throw cannotOpen(
          target.path(),
          "with vfs= the copy would get no codec, and not be encrypted. Leave it out");
    }
  }

  /** Refuses sqlite-jdbc's backup, which writes its file past Plinth. */
  public void refuseBackup(String path) throws StorageException {
    if (applies()) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot back up %s this way: the copy would not be encrypted. Use VACUUM INTO, or plinth copy"
              .formatted(path));
    }
  }

  /** As {@link #refuseBackup}, if the caller is sqlite-jdbc's {@code DB.backup}. */
  void refuseDirectBackup(String path) throws StorageException {
    if (StackWalker.getInstance()
        .walk(
            frames ->
                frames
                    .filter(frame -> frame.getClassName().equals("org.sqlite.core.NativeDB"))
                    .findFirst()
                    .filter(frame -> frame.getMethodName().equals("backup"))
                    .isPresent())) {
      refuseBackup(path);
    }
  }

  /** Called when the engine has closed the connection, and with it every temporary file. */
  public void close() {
    if (demanded) {
      demanded = false;
      engine.encryptAllTemporaryFiles(false);
    }
  }
}
