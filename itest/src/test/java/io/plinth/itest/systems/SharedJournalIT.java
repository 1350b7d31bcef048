package io.plinth.itest.systems;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.Connection;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Another user may be unable to read or delete a journal that was left for the next writer. */
@DisabledOnOs(OS.WINDOWS)
class SharedJournalIT extends DatabaseFixture {
  private Connection last;

  private void passAJournalToTheLast(String permissions) throws Exception {
    Connection first = open(Driver.PLINTH, "delete", PATIENT);
    Connection second = open(Driver.PLINTH, "delete", PATIENT);
    last = open(Driver.PLINTH, "delete", PATIENT);
    run(first, "create table t(n)");
    run(second, "select * from t");
    run(last, "select * from t");
    Files.setPosixFilePermissions(
        file(Driver.PLINTH, "a.db"), PosixFilePermissions.fromString(permissions));

    run(first, "begin immediate");
    var insert = queue(second, "insert into t values(1)");
    var begin = queue(last, "begin immediate");
    run(first, "commit");
    assertThat(insert.get()).isEqualTo("done");
    assertThat(begin.get()).isEqualTo("done");
  }

  @Test
  void theLastWriterKeepsNoReaderOutWhenItChangesItsMode() throws Exception {
    passAJournalToTheLast("rw-------");
    run(last, "pragma journal_mode=memory");
    assertThat(one(openFile(Driver.PLINTH, "a.db"), "select n from t")).isEqualTo("1");
  }

  @Test
  void aNewDatabaseDoesNotPutItsPagesInTheJournalOfAnOldOne() throws Exception {
    Path journal = Files.write(file(Driver.PLINTH, "a.db-journal"), new byte[9000]);
    Files.setPosixFilePermissions(journal, PosixFilePermissions.fromString("rw-r--r--"));
    var secret = PosixFilePermissions.fromString("rw-------");
    Files.createFile(file(Driver.PLINTH, "a.db"), PosixFilePermissions.asFileAttribute(secret));
    run(open(Driver.PLINTH, "persist", ""), "create table t(n)");
    assertThat(Files.getPosixFilePermissions(journal)).isEqualTo(secret);
  }

  @ParameterizedTest
  @CsvSource({
    "rw-------,true",
    "rw-r--r--,true",
    "r--r--r--,false",
    "rw-r-----,false",
    "rw-rw-r--,false",
    "rw-r--rw-,false"
  })
  void aJournalIsPassedOnOnlyIfItCanBeInNoOtherUsersWay(String permissions, boolean passed)
      throws Exception {
    passAJournalToTheLast(permissions);
    assertThat(Files.exists(file(Driver.PLINTH, "a.db-journal"))).isEqualTo(passed);
    run(last, "commit");
    assertThat(file(Driver.PLINTH, "a.db-journal")).doesNotExist();
  }

  /**
   * A virtual thread stays in the queue, where another leaves it after each of the engine's sleeps.
   */
  private static Background<String> queue(Connection c, String sql) throws Exception {
    return Background.start(Background.threads(true), () -> outcome(c, sql)).atRest();
  }
}
