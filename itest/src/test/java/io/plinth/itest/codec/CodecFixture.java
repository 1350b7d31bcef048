package io.plinth.itest.codec;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.plinth.itest.Sql;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.sqlite.SQLiteConnection;

/** A folder, and a table whose rows are easy to find in a file. */
abstract class CodecFixture {
  static final String KEY = "hunter2";

  /** Few rounds, since deriving a key is slow on purpose. */
  static final String CIPHER = "codec=sqlcipher&kdf_iter=10";

  static final String KEYED = CIPHER + "&key=" + KEY;
  static final String MARKER = "attack-at-dawn";
  static final String SUMMARY =
      "select count(*), sum(n), (select * from pragma_integrity_check) from t";

  /** The {@link #SUMMARY} of the {@link #rows} from 1 to 100. */
  static final String HUNDRED = "100|5050|ok";

  Path folder;
  Path file;

  @BeforeEach
  void nameTheFile(@TempDir Path temporary) throws IOException {
    folder = temporary.toRealPath();
    file = folder.resolve("a.db");
  }

  /** A query for some rows of about 300 bytes. */
  static String rows(int count) {
    return "select i n, i || replace(hex(zeroblob(10)), '0', '%s') body from %s"
        .formatted(MARKER, upTo(count));
  }

  Connection open(String parameters) throws SQLException {
    return Sql.plinth(file, parameters);
  }

  void create(String parameters) throws SQLException {
    try (Connection connection = open(parameters)) {
      run(connection, "create table t as " + rows(100));
    }
  }

  static String summary(Path database, String parameters) throws SQLException {
    try (Connection connection = Sql.plinth(database, parameters)) {
      return one(connection, SUMMARY);
    }
  }

  /** Unlike a query, this reads the free pages too. It fails if one does not decode. */
  static void readEveryPage(Connection connection) throws SQLException {
    var _ = connection.unwrap(SQLiteConnection.class).serialize("main");
  }

  static boolean readable(Path database) throws IOException {
    return Files.readString(database, ISO_8859_1).contains(MARKER);
  }

  void flipBitAt(int position) throws IOException {
    byte[] bytes = Files.readAllBytes(file);
    bytes[position] ^= 4;
    Files.write(file, bytes);
  }
}
