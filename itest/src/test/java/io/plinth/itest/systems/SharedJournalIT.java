package io.plinth.itest.systems;

import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.Connection;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Another user may be unable to read or delete a journal that was left for the next writer. */
@DisabledOnOs(OS.WINDOWS)
class SharedJournalIT extends DatabaseFixture {
  @ParameterizedTest
  @CsvSource({
    "rw-------,true",
    "rw-r--r--,true",
    "rw-r-----,false",
    "rw-rw-r--,false",
    "rw-r--rw-,false"
  })
  void aJournalIsPassedOnOnlyIfItCanBeInNoOtherUsersWay(String permissions, boolean passed)
      throws Exception {
    Connection first = open(Driver.PLINTH, "delete", PATIENT);
    Connection second = open(Driver.PLINTH, "delete", PATIENT);
    Connection third = open(Driver.PLINTH, "delete", PATIENT);
    run(first, "create table t(n)");
    run(second, "select * from t");
    run(third, "select * from t");
    Files.setPosixFilePermissions(
        file(Driver.PLINTH, "a.db"), PosixFilePermissions.fromString(permissions));

    run(first, "begin immediate");
    var middle = queue(second, "insert into t values(1)");
    var last = queue(third, "begin immediate");
    run(first, "commit");
    assertThat(middle.get()).isEqualTo("done");
    assertThat(last.get()).isEqualTo("done");
    assertThat(Files.exists(file(Driver.PLINTH, "a.db-journal"))).isEqualTo(passed);
    run(third, "commit");
    assertThat(file(Driver.PLINTH, "a.db-journal")).doesNotExist();
  }

  /**
   * A virtual thread stays in the queue, where another leaves it after each of the engine's sleeps.
   */
  private static Background<String> queue(Connection c, String sql) throws Exception {
    return Background.start(Background.threads(true), () -> outcome(c, sql)).atRest();
  }
}
