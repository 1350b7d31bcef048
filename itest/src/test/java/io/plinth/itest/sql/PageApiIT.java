package io.plinth.itest.sql;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.stock;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Session;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The runtime's page API, on files that stock SQLite has open too. */
class PageApiIT {
  private static final Duration NOW = Duration.ZERO;

  @TempDir Path folder;

  /** Changes the one-letter value that ends the table's only page. */
  private static void setLetter(Session session, char letter) throws StorageException {
    byte[] page = new byte[session.pageSize()];
    session.readPage(2, MemorySegment.ofArray(page));
    page[page.length - 1] = (byte) letter;
    session.writePage(2, MemorySegment.ofArray(page));
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void stockSeesACommittedPageThroughItsCacheAndNeverARolledBackOne(String mode) throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection stock = stock(file, "journal_mode=" + mode);
        Session session = Plinth.shared().open(file + "?mode=rw")) {
      run(stock, "create table t(a); insert into t values('a')");
      assertThat(one(stock, "select a from t")).isEqualTo("a");

      session.beginWrite(NOW);
      setLetter(session, 'b');
      session.commit();
      session.end();
      assertThat(one(stock, "select a from t")).isEqualTo("b");

      session.beginWrite(NOW);
      setLetter(session, 'c');
      session.end();
      assertThat(one(stock, "select a from t")).isEqualTo("b");
      assertThat(one(stock, "pragma integrity_check")).isEqualTo("ok");
    }
  }

  /** Such memory has no {@code ByteBuffer}, which is how the modules reach most other memory. */
  @ParameterizedTest
  @ValueSource(strings = {"journal=rollback", "journal=wal", "journal=wal&codec=checksum"})
  void pagesMayBeInAnArrayOfLongs(String parameters) throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection sql = plinth(file, parameters);
        Session session = Plinth.shared().open(file + "?" + parameters)) {
      run(sql, "create table t(a)");
      MemorySegment page = MemorySegment.ofArray(new long[4096 / Long.BYTES]);
      long lowByteOfUserVersion = 63;

      session.beginWrite(NOW);
      session.readPage(1, page);
      page.set(JAVA_BYTE, lowByteOfUserVersion, (byte) 42);
      session.writePage(1, page.asReadOnly());
      session.readPage(1, page.fill((byte) 0));
      assertThat(page.get(JAVA_BYTE, lowByteOfUserVersion)).isEqualTo((byte) 42);
      session.commit();
      session.end();

      assertThat(one(sql, "pragma user_version")).isEqualTo("42");
    }
  }

  @ParameterizedTest
  @CsvSource({"journal=rollback,1", "psow=0,2", "lock=bytes,2", "vfs=async,2"})
  void sessionsShareAStackOnlyIfTheyAskForTheSame(String parameter, int stacks) throws Exception {
    Path file = folder.resolve("a.db");
    try (Plinth runtime = Plinth.create(_ -> null)) {
      var _ = runtime.discover();
      try (Session _ = runtime.open(file.toString());
          Session _ = runtime.open(file + "?" + parameter)) {
        assertThat(runtime.databases()).hasSize(stacks);
      }
    }
  }

  @Test
  void theVersionMovesOnlyWhenAnotherConnectionHasCommitted() throws Exception {
    Path file = folder.resolve("a.db");
    try (Session session = Plinth.shared().open(file + "?journal=wal");
        Connection stock = stock(file, "")) {
      assertThat(one(stock, "pragma journal_mode")).isEqualTo("wal");
      run(stock, "create table t(a); insert into t values('a')");
      session.beginWrite(NOW);
      long version = session.version();
      setLetter(session, 'b');
      session.commit();
      session.end();

      session.beginRead(NOW);
      assertThat(session.version()).isEqualTo(version);
      run(stock, "update t set a='c'");
      assertThatThrownBy(() -> session.beginWrite(NOW))
          .hasFieldOrPropertyWithValue("code", ResultCode.BUSY_SNAPSHOT);
      session.end();

      session.beginRead(NOW);
      assertThat(session.version()).isNotEqualTo(version);
    }
  }

  @Test
  void theLogOfADeletedDatabaseIsKeptAndNotAppliedToItsSuccessor() throws Exception {
    Path file = folder.resolve("a.db");
    byte[] log;
    try (Connection old = plinth(file, "journal=wal")) {
      run(old, "create table old(a)");
      log = Files.readAllBytes(folder.resolve("a.db-wal"));
    }
    Files.delete(file);
    Files.write(folder.resolve("a.db-wal"), log);

    try (Connection fresh = plinth(file, "")) {
      run(fresh, "create table fresh(a)");
    }
    try (Connection again = stock(file, "")) {
      assertThat(one(again, "select name from sqlite_schema")).isEqualTo("fresh");
    }
    String kept = filesIn(folder).getLast();
    assertThat(kept).startsWith("a.db-wal.orphan-");
    assertThat(folder.resolve(kept)).hasBinaryContent(log);
  }

  @ParameterizedTest
  @CsvSource({"3,3,NOTADB", "3,1,READONLY"})
  void aFileInANewerFormatIsNotConverted(byte write, byte read, ResultCode code) throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection stock = stock(file, "")) {
      run(stock, "create table t(a)");
    }
    byte[] bytes = Files.readAllBytes(file);
    bytes[18] = write;
    bytes[19] = read;
    Files.write(file, bytes);

    assertThatThrownBy(() -> Plinth.shared().open(file + "?journal=wal"))
        .hasFieldOrPropertyWithValue("code", code);
    assertThat(file).hasBinaryContent(bytes);
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void aBadSizeOrARepeatedSessionIsRefusedAndEndsNothing(String mode) throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection stock = stock(file, "journal_mode=" + mode);
        Session session = Plinth.shared().open(file.toString())) {
      run(stock, "create table t(a); insert into t values('a')");
      session.beginWrite(NOW);
      setLetter(session, 'b');
      for (long size : new long[] {-4096, 0, 3, 8000}) {
        assertThatThrownBy(() -> session.truncate(size))
            .isInstanceOf(IllegalArgumentException.class);
      }
      assertThatThrownBy(() -> Session.commit(List.of(session, session)))
          .isInstanceOf(IllegalArgumentException.class);
      session.commit();
      session.end();
      assertThat(one(stock, "select a from t")).isEqualTo("b");
    }
  }

  @Test
  void aCallOutsideItsTransactionIsTheCallersMistakeAndEndsNothing() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection stock = stock(file, "");
        Session session = Plinth.shared().open(file.toString())) {
      run(stock, "create table t(a); insert into t values('a')");
      assertThatThrownBy(session::size).isInstanceOf(IllegalStateException.class);

      session.beginRead(NOW);
      assertThatThrownBy(() -> setLetter(session, 'b')).isInstanceOf(IllegalStateException.class);
      assertThatThrownBy(session::commit)
          .isInstanceOf(IllegalStateException.class)
          .hasMessage("no write transaction is open on " + file);
      assertThat(session.size()).isEqualTo(Files.size(file));
    }
  }
}
