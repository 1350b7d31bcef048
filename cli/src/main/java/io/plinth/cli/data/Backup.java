package io.plinth.cli.data;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.cli.Failure;
import io.plinth.cli.rows.Literals;
import io.plinth.cli.script.DotLine;
import io.plinth.cli.text.Streams;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;

/** {@code .backup} and {@code .restore}, through the engine's online backup. */
public final class Backup {
  private final Session session;
  private final String schema;
  private final Path file;

  public Backup(Session session, DotLine line) throws SQLException, Failure {
    List<String> words = line.operands(1, 2);
    this.session = session;
    this.schema = words.size() == 2 ? words.getFirst() : "main";
    this.file = Streams.path(words.getLast());
    session.refuseIfOpen(file);
  }

  public void save() throws SQLException, Failure {
    FileNames.refuseCodec(file.toString());
    String failed = "cannot back up to " + file + ": ";
    var _ = pragma("schema_version"); // Waits for a writer, and explains a wrong name.
    session.atomically(() -> session.requireWhole(schema)); // The copy would hide the damage.
    boolean isNew = Files.notExists(file, LinkOption.NOFOLLOW_LINKS);
    try {
      copy("backup", "to");
    } catch (SQLException e) {
      String reason = whyNotSaved(e);
      // The engine has emptied it again, and an empty file would pass for a database.
      File left = file.toFile();
      boolean stays = isNew && left.isFile() && left.length() == 0 && !left.delete();
      throw new Failure(failed + reason + (stays ? ". An empty file is left there" : ""), e);
    }
  }

  /** sqlite-jdbc says no more than "Backup failed", with a result code. */
  private String whyNotSaved(SQLException error) throws SQLException {
    if (error.getCause() instanceof StorageException reason
        && reason.code() == ResultCode.CANTOPEN) {
      return reason.getMessage();
    }
    Path folder = file.resolveSibling("");
    return switch (error.getErrorCode()) {
      case 5, 6 ->
          session.inTransaction()
              ? "a transaction is open. COMMIT it first"
              : "another connection has locked that file or the database";
      case 8 -> "it is read-only, or it is in WAL mode with another page size";
      case 13 -> "the disk is full";
      case 14 ->
          Files.isDirectory(folder)
              ? "it cannot be opened for writing"
              : "there is no folder " + folder;
      case 26 -> "it exists and is not a database, so it has been left alone";
      default -> Failure.describe(error);
    };
  }

  /** Looks for the usual obstacles beforehand, since the engine has only a code for each. */
  public void restore() throws SQLException, Failure {
    String failed = "cannot restore from " + file + ": ";
    int pageSize = pageSizeOfFile(failed);
    if (session.inTransaction()) {
      throw new Failure(failed + "a transaction is open. COMMIT it or roll it back first");
    }
    String ours = pragma("page_size");
    if (pragma("journal_mode").equals("wal") && pageSize != Integer.parseInt(ours)) {
      throw new Failure(
          failed
              + """
              its pages have %d bytes, and a database in WAL mode cannot change from %s. Run \
              PRAGMA journal_mode=delete first\
              """
                  .formatted(pageSize, ours));
    }
    session.execute("BEGIN IMMEDIATE"); // Waits for other writers as long as .timeout says.
    session.execute("ROLLBACK");
    copy("restore", "from");
  }

  private int pageSizeOfFile(String failed) throws Failure {
    if (!Files.isRegularFile(file)) {
      throw new Failure(failed + "no such file");
    }
    try (InputStream in = Files.newInputStream(file)) {
      byte[] header = in.readNBytes(FileHeader.LENGTH);
      if (!FileHeader.isIn(header)) {
        throw new Failure(failed + "it is not a database. To load a dump, use .read");
      }
      FileHeader fields = FileHeader.of(ByteBuffer.wrap(header));
      fields.requireWhole(Files.size(file), failed);
      return fields.pageSize();
    } catch (IOException e) {
      throw new Failure(failed + e, e);
    }
  }

  private String pragma(String name) throws SQLException {
    return session.column("PRAGMA " + Literals.quoted(schema) + "." + name).getFirst();
  }

  /** sqlite-jdbc's own statements have no escapes, but they take a URI, which has. */
  private void copy(String verb, String preposition) throws SQLException {
    String uri = DatabaseUri.of(file.toAbsolutePath().toString(), Map.of()).toString();
    char quote = schema.contains("\"") ? '\'' : '"';
    session.execute(
        "%s %s%s%2$s %s \"%s\""
            .formatted(verb, quote, schema, preposition, uri.replace("\"", "%22")));
  }
}
