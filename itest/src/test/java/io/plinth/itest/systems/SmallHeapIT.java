package io.plinth.itest.systems;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Stock keeps a transaction's old pages outside the heap, so they may be more than it holds. */
class SmallHeapIT {
  @ParameterizedTest
  @ValueSource(strings = {"jdbc:sqlite:", "jdbc:plinth:"})
  void aJournalInMemoryMayBeLargerThanTheHeap(String prefix, @TempDir Path folder)
      throws Exception {
    List<String> options =
        List.of(Jvm.NATIVE_ACCESS, "-Xmx48m", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn");
    assertThat(Jvm.run(folder, options, Work.class.getName(), prefix).output().lines())
        .containsExactly("20000 ok", "20000 ok", "0 ok");
  }

  static final class Work {
    public static void main(String[] prefix) throws Exception {
      try (Connection connection =
          DriverManager.getConnection(prefix[0] + "a.db?journal_mode=memory&synchronous=off")) {
        run(connection, "create table t as select i, printf('%.3500d', i) b from " + upTo(20_000));
        for (String script :
            List.of(
                "begin; update t set b=printf('%.3500d', 0); rollback",
                "vacuum", "update t set b=printf('%.3500d', 0)")) {
          run(connection, script);
          System.out.println(
              one(connection, "select count(*) from t where b=printf('%.3500d', i)")
                  + " "
                  + one(connection, "pragma integrity_check"));
        }
      }
    }
  }
}
