package io.plinth.jdbc.connection;

import io.plinth.jdbc.file.ConnectionFiles;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.SequencedMap;
import org.jspecify.annotations.Nullable;
import org.sqlite.core.DB;
import org.sqlite.core.SafeStmtPtr;

/**
 * A connection's compiled queries, kept after their statements are closed. The engine's monitor
 * guards it.
 *
 * <p>A kept query must be just what compiling it again would give, or it would miss an error or
 * have other columns. So queries are kept only for an <i>era</i>, in which the engine's schema and
 * settings cannot have changed. An era begins when a query has locked the file, since the engine
 * then checks its schema, and no change to that can be left to roll back. It ends at any failure,
 * at any statement that is more than a query or a change of rows, at a rollback of writes, and when
 * the file shows another schema.
 */
final class QueryCache {
  private static final int MOST_BYTES = 256 << 10;
  private static final int RECENT = 1024;

  /** A compiled query, with what sqlite-jdbc asks the engine about one. */
  @SuppressWarnings("ArrayRecordComponent") // sqlite-jdbc takes the array, and never changes it.
  record Query(
      String sql, SafeStmtPtr pointer, String[] names, int parameters, int bytes, long era) {}

  private final ConnectionFiles files;

  /** The queries that no statement is using, with the one that was closed longest ago first. */
  private final SequencedMap<String, Query> idle = new LinkedHashMap<>();

  private int bytes;

  /** Hash codes of SQL that was compiled lately, or null before there is any. */
  private int @Nullable [] recent;

  private long era;
  private boolean inEra;
  private int schemaCookie;

  QueryCache(ConnectionFiles files) {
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
   * @param checkedSchema whether it was a query that locked the file
   */
  void afterHarmlessCall(boolean checkedSchema) {
    int cookie = files.schemaCookie();
    inEra &= cookie == schemaCookie;
    if (!inEra && checkedSchema && files.selfContained()) {
      era++;
      inEra = true;
      schemaCookie = cookie;
    }
  }

  private boolean current(long compiledIn) {
    return inEra && compiledIn == era && !files.exposed();
  }

  /** Returns the query that was compiled from this SQL, or null if none is idle. */
  @Nullable Query find(String sql) throws SQLException {
    while (!idle.isEmpty() && !current(idle.firstEntry().getValue().era)) {
      dropEldest();
    }
    return idle.get(sql);
  }

  /** Hands an idle query to a statement, until {@link #giveBack}. */
  void takeOut(Query query) {
    idle.remove(query.sql);
    bytes -= query.bytes;
  }

  /** Returns null for a newly compiled query that is not worth keeping, as most SQL is at first. */
  @Nullable Query admit(String sql, SafeStmtPtr pointer, String[] names, int parameters)
      throws SQLException {
    if (!current(era)) {
      return null;
    }
    int[] hashes = recent == null ? new int[RECENT] : recent;
    recent = hashes;
    int slot = Math.floorMod(sql.hashCode(), RECENT);
    if (hashes[slot] != sql.hashCode()) {
      hashes[slot] = sql.hashCode();
      return null;
    }
    int size = pointer.safeRunInt((_, handle) -> files.memoryOf(handle));
    return size > MOST_BYTES / 4 ? null : new Query(sql, pointer, names, parameters, size, era);
  }

  /** Takes a query back in place of closing it, and returns the code that closing would. */
  int giveBack(Query query) throws SQLException {
    SafeStmtPtr pointer = query.pointer;
    if (!current(query.era) || idle.containsKey(query.sql)) {
      return pointer.close();
    }
    int code = pointer.safeRunInt(DB::reset);
    // One that the engine has compiled again may be planned for the values that it was given.
    if (code != 0 || pointer.safeRunInt((_, handle) -> files.recompilations(handle)) != 0) {
      var _ = pointer.close();
      return code;
    }
    pointer.safeRunConsume(DB::clear_bindings);
    idle.put(query.sql, query);
    bytes += query.bytes;
    while (bytes > MOST_BYTES) {
      dropEldest();
    }
    return code;
  }

  private void dropEldest() throws SQLException {
    Query eldest = idle.firstEntry().getValue();
    takeOut(eldest);
    var _ = eldest.pointer.close();
  }
}
