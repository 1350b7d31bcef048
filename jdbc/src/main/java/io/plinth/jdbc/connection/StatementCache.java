package io.plinth.jdbc.connection;

import io.plinth.jdbc.file.ConnectionFiles;
import io.plinth.jdbc.sql.SqlKind;
import io.plinth.jdbc.sql.SqlKind.Plain;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.SequencedMap;
import org.jspecify.annotations.Nullable;
import org.sqlite.core.DB;
import org.sqlite.core.SafeStmtPtr;

/**
 * A connection's compiled queries and changes of rows, kept after their JDBC statements are closed.
 * The engine's monitor guards it.
 *
 * <p>A kept statement must be just what compiling it again would give, or it would miss an error or
 * have other columns. So statements are kept only for an <i>era</i>, in which the engine's schema
 * and settings cannot have changed. An era begins when a query or a change of rows has locked the
 * file, since the engine then checks its schema. It ends at any failure, at any statement of
 * another kind that does more than begin or end a transaction, at a rollback of writes, and when
 * the file shows another schema.
 *
 * <p>One setting changes by itself: {@code defer_foreign_keys} goes off as a transaction ends. It
 * is compiled into changes of rows, so none is kept that was compiled while it was on.
 */
final class StatementCache {
  private static final int MOST_BYTES = 256 << 10;
  private static final int RECENT = 1024;

  /** A compiled statement, with what sqlite-jdbc asks the engine about one. */
  @SuppressWarnings("ArrayRecordComponent") // sqlite-jdbc takes the array, and never changes it.
  record Entry(
      String sql,
      SqlKind kind,
      SafeStmtPtr pointer,
      String[] names,
      int parameters,
      int bytes,
      long era) {}

  private final PlinthConnection connection;
  private final ConnectionFiles files;

  /** The entries that no statement is using, with the one that was closed longest ago first. */
  private final SequencedMap<String, Entry> idle = new LinkedHashMap<>();

  private int bytes;

  /** Hash codes of SQL that was compiled lately, or null before there is any. */
  private int @Nullable [] recent;

  private long era;
  private boolean inEra;
  private int schemaCookie;

  StatementCache(PlinthConnection connection, ConnectionFiles files) {
    this.connection = connection;
    this.files = files;
  }

  void endEra() {
    inEra = false;
  }

  /** Even an insert or a query can make a table, as FTS does, which a rollback then removes. */
  void beforePossibleRollback() {
    inEra = inEra && !files.writing();
  }

  /**
   * Called after a call that has succeeded, and has changed no schema or setting.
   *
   * @param locked whether it locked the file
   */
  void afterHarmlessCall(SqlKind kind, boolean locked) {
    int cookie = files.schemaCookie();
    inEra &= cookie == schemaCookie;
    if (!inEra && locked && concernsRows(kind) && files.selfContained()) {
      era++;
      inEra = true;
      schemaCookie = cookie;
    }
  }

  private static boolean concernsRows(SqlKind kind) {
    return kind == Plain.QUERY || kind == Plain.WRITE;
  }

  private boolean current(long compiledIn) {
    return inEra && compiledIn == era && !files.exposed();
  }

  /** Returns what was compiled from this SQL, or null if no such entry is idle. */
  @Nullable Entry find(String sql) throws SQLException {
    while (!idle.isEmpty() && !current(idle.firstEntry().getValue().era)) {
      dropEldest();
    }
    return idle.get(sql);
  }

  /** Hands an idle entry to a statement, until {@link #giveBack}. */
  void takeOut(Entry entry) {
    idle.remove(entry.sql);
    bytes -= entry.bytes;
  }

  /** Tells whether SQL that is about to be compiled should be kept. Most is not, at first. */
  boolean wants(String sql, SqlKind kind) {
    return concernsRows(kind)
        && current(era)
        && repeats(sql)
        && (kind == Plain.QUERY || keysAreImmediate());
  }

  /** Compiling may switch the pragma off half way, so this is asked beforehand. */
  private boolean keysAreImmediate() {
    try {
      return EngineFlag.is(connection, "PRAGMA defer_foreign_keys", false);
    } catch (SQLException overALimit) {
      return false; // It does no I/O, and must not fail the application's statement.
    }
  }

  /** Takes what {@link #wants} asked for. Returns null if it is too large. */
  @Nullable Entry admit(
      String sql, SqlKind kind, SafeStmtPtr pointer, String[] names, int parameters)
      throws SQLException {
    int size = pointer.safeRunInt((_, handle) -> files.memoryOf(handle));
    return size > MOST_BYTES / 4
        ? null
        : new Entry(sql, kind, pointer, names, parameters, size, era);
  }

  /** Notes some SQL, and tells whether it seems to have been noted before. */
  private boolean repeats(String sql) {
    int[] hashes = recent == null ? new int[RECENT] : recent;
    recent = hashes;
    int slot = Math.floorMod(sql.hashCode(), RECENT);
    boolean seen = hashes[slot] == sql.hashCode();
    hashes[slot] = sql.hashCode();
    return seen;
  }

  /** Takes an entry back in place of closing it, and returns the code that closing would. */
  int giveBack(Entry entry) throws SQLException {
    SafeStmtPtr pointer = entry.pointer;
    if (!current(entry.era) || idle.containsKey(entry.sql)) {
      return pointer.close();
    }
    int code = pointer.safeRunInt(DB::reset);
    // One that the engine has compiled again may be planned for the values that it was given.
    if (code != 0 || pointer.safeRunInt((_, handle) -> files.recompilations(handle)) != 0) {
      var _ = pointer.close();
      return code;
    }
    pointer.safeRunConsume(DB::clear_bindings);
    idle.put(entry.sql, entry);
    bytes += entry.bytes;
    while (bytes > MOST_BYTES) {
      dropEldest();
    }
    return code;
  }

  private void dropEldest() throws SQLException {
    Entry eldest = idle.firstEntry().getValue();
    takeOut(eldest);
    var _ = eldest.pointer.close();
  }
}
