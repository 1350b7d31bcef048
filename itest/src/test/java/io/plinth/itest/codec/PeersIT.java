package io.plinth.itest.codec;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Shares files with SQLCipher, SQLite3 Multiple Ciphers and cksumvfs, whose formats the codecs use.
 * {@code .ci/peers} installs them.
 */
@EnabledIfSystemProperty(named = "plinth.peers", matches = ".+")
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class PeersIT extends CodecFixture {
  private static final String PEERS = System.getProperty("plinth.peers");
  private static final String RAW = "x'" + "0f".repeat(32) + "'";
  private static final String RAW_WITH_SALT = "x'" + "0f".repeat(32) + "a1".repeat(16) + "'";
  private static final String THEIR_SUMMARY =
      "select count(*) || '|' || sum(n) || '|' || min(length(body) > 0) from t";

  enum Kind {
    SQLCIPHER_4("codec=sqlcipher&key=pässword"),
    SQLCIPHER_4_RAW("codec=sqlcipher&key=" + RAW),
    SQLCIPHER_4_SALTED("codec=sqlcipher&key=" + RAW_WITH_SALT),
    SQLCIPHER_3("codec=sqlcipher&legacy=3&key=pässword"),
    MULTIPLE_CIPHERS("cipher=sqlcipher&legacy=4&key=" + KEY),
    CKSUMVFS("codec=checksum");

    final String parameters;

    Kind(String parameters) {
      this.parameters = parameters;
    }
  }

  private static final class Peer implements AutoCloseable {
    private final Process process;
    private final BufferedReader out;

    Peer(Kind kind, Path file) throws IOException {
      String classes = System.getProperty("java.class.path");
      List<String> command = new ArrayList<>();
      command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
      command.addAll(
          List.of("-XX:TieredStopAtLevel=1", "--enable-native-access=ALL-UNNAMED", "-cp"));
      command.add(
          kind == Kind.MULTIPLE_CIPHERS
              ? PEERS + "/multiple-ciphers.jar" + File.pathSeparator + classes
              : classes);
      command.add(PeerShell.class.getName());
      command.addAll(
          switch (kind) {
            case MULTIPLE_CIPHERS -> List.of("jdbc:sqlite:file:" + file + "?" + kind.parameters);
            case CKSUMVFS -> List.of("jdbc:sqlite:" + file, PEERS + "/cksumvfs.so");
            case SQLCIPHER_3 -> List.of(PEERS + "/sqlcipher3.so", file.toString());
            default -> List.of(PEERS + "/sqlcipher4.so", file.toString());
          });
      process = new ProcessBuilder(command).redirectError(Path.of(file + ".log").toFile()).start();
      out = process.inputReader(UTF_8);
      if (kind.name().startsWith("SQLCIPHER")) {
        run("pragma key=\"" + kind.parameters.replaceFirst(".*key=", "") + "\"");
      }
      run("pragma busy_timeout=30000");
    }

    String ask(String sql) throws IOException {
      process.getOutputStream().write((sql + "\n").getBytes(UTF_8));
      process.getOutputStream().flush();
      return out.readLine();
    }

    void run(String... statements) throws IOException {
      for (String sql : statements) {
        assertThat(ask(sql)).as(sql).doesNotStartWith("error");
      }
    }

    void kill() {
      process.destroyForcibly().onExit().join();
    }

    @Override
    public void close() throws IOException {
      if (process.isAlive()) {
        process.getOutputStream().close();
        process.onExit().join();
      }
    }
  }

  /** cksumvfs cannot reserve its bytes through SQL, so it starts from a database that has them. */
  private Peer creator(Kind kind) throws IOException, SQLException {
    if (kind == Kind.CKSUMVFS) {
      try (Connection connection = open(kind.parameters)) {
        run(connection, "pragma user_version=1");
      }
    }
    return new Peer(kind, file);
  }

  @ParameterizedTest
  @EnumSource
  void bothSidesTakeTurnsOnALiveDatabaseInBothJournals(Kind kind) throws Exception {
    try (Peer peer = creator(kind)) {
      peer.run("create table t as " + rows(100));
      // Pages that are added and freed in one transaction, and so perhaps never written.
      peer.run("pragma secure_delete=off", "begin", "create table u as select zeroblob(50000)");
      peer.run("create table v(a)", "delete from u", "commit");
      try (Connection ours = open(kind.parameters + "&busy_timeout=30000")) {
        for (String journal : List.of("delete", "wal")) {
          assertThat(one(ours, "pragma journal_mode=" + journal)).isEqualTo(journal);
          assertThat(one(ours, SUMMARY)).isEqualTo(HUNDRED);
          readEveryPage(ours);
          run(ours, "insert into t " + rows(100));
          assertThat(peer.ask(THEIR_SUMMARY)).isEqualTo("200|10100|1");
          assertThat(peer.ask("pragma integrity_check")).isEqualTo("ok");
          peer.run("delete from t where rowid > 100");
        }
        assertThat(one(ours, SUMMARY)).isEqualTo(HUNDRED);
      }
    }
  }

  /** The copies are what a killed writer leaves: a commit, and half of the next transaction. */
  @ParameterizedTest
  @CsvSource({
    "SQLCIPHER_4, delete",
    "SQLCIPHER_4, wal",
    "SQLCIPHER_3, delete",
    "SQLCIPHER_3, wal",
    "MULTIPLE_CIPHERS, wal",
    "CKSUMVFS, delete",
    "CKSUMVFS, wal"
  })
  void theyRecoverWhatWeLeave(Kind kind, String journal) throws Exception {
    Path crashed = Files.createDirectory(folder.resolve("crashed"));
    try (Connection ours = open(kind.parameters + "&cache_size=3&journal_mode=" + journal)) {
      run(ours, "create table t as " + rows(100) + "; begin; update t set n=0");
      run(ours, "insert into t " + rows(20_000));
      try (Stream<Path> files = Files.list(folder)) {
        for (Path each : files.filter(Files::isRegularFile).toList()) {
          Files.copy(each, crashed.resolve(each.getFileName()));
        }
      }
    }
    assertThat(crashed.resolve(journal.equals("wal") ? "a.db-wal" : "a.db-journal"))
        .isNotEmptyFile();
    try (Peer peer = new Peer(kind, crashed.resolve("a.db"))) {
      assertThat(peer.ask(THEIR_SUMMARY)).isEqualTo("100|5050|1");
      assertThat(peer.ask("pragma integrity_check")).isEqualTo("ok");
      if (kind == Kind.SQLCIPHER_4) {
        peer.run("pragma wal_checkpoint(truncate)");
        assertThat(peer.ask("pragma cipher_integrity_check")).isEmpty();
      }
    }
  }

  /** This cksumvfs spoils the checksums of its own log's frames, so no one can recover those. */
  @ParameterizedTest
  @CsvSource({
    "SQLCIPHER_4, delete",
    "SQLCIPHER_4, wal",
    "SQLCIPHER_3, delete",
    "SQLCIPHER_3, wal",
    "MULTIPLE_CIPHERS, delete",
    "MULTIPLE_CIPHERS, wal",
    "CKSUMVFS, delete"
  })
  void weRecoverWhatTheyLeaveEvenAfterATryWithoutTheKey(Kind kind, String journal)
      throws Exception {
    try (Peer peer = creator(kind)) {
      peer.run("pragma journal_mode=" + journal, "create table t as " + rows(100));
      peer.run("pragma cache_size=3", "begin", "update t set n=0", "insert into t " + rows(500));
      peer.kill();
    }
    assertThat(folder.resolve(journal.equals("wal") ? "a.db-wal" : "a.db-journal"))
        .isNotEmptyFile();
    if (kind != Kind.CKSUMVFS) {
      assertThat((Throwable) Sql.failure(() -> open(kind.parameters + "x")))
          .hasMessageContaining("the key is wrong");
      try (Connection keyless = open("")) {
        assertThat(outcome(keyless, SUMMARY)).isEqualTo("SQLITE_NOTADB");
      }
    }
    assertThat(summary(file, kind.parameters)).isEqualTo(HUNDRED);
  }

  @Test
  void cksumvfsDoesCheckOurPages() throws Exception {
    create(Kind.CKSUMVFS.parameters);
    flipBitAt(3 * 4096 - 100);
    try (Peer peer = new Peer(Kind.CKSUMVFS, file)) {
      assertThat(peer.ask(THEIR_SUMMARY)).contains("SQLITE_IOERR_DATA");
    }
  }
}
