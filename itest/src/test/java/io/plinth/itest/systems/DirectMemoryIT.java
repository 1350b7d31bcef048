package io.plinth.itest.systems;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Container images often leave the JVM very little direct memory, and stock needs none. */
class DirectMemoryIT {
  private static final String KEY = "&codec=sqlcipher&key=secret";

  @TempDir Path folder;

  @Test
  void stockWorksWithoutIt() throws Exception {
    assertWorks("jdbc:sqlite:file:", "journal_mode=delete", "journal_mode=wal");
  }

  @Test
  void everyModuleWorksWithoutIt() throws Exception {
    assertWorks(
        "jdbc:plinth:",
        "journal_mode=delete",
        "journal_mode=wal",
        "journal_mode=wal&vfs=nolock",
        "journal_mode=wal&vfs=memory",
        "journal_mode=wal&vfs=windows",
        "journal_mode=delete&vfs=async",
        "journal_mode=delete&codec=checksum",
        "journal_mode=wal" + KEY);
  }

  private void assertWorks(String prefix, String... parameters) throws Exception {
    List<String> urls = new ArrayList<>();
    for (String each : parameters) {
      urls.add(prefix + urls.size() + ".db?" + each);
    }
    List<String> options =
        List.of(
            Jvm.NATIVE_ACCESS,
            "-XX:MaxDirectMemorySize=1",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn");
    Jvm jvm = Jvm.run(folder, options, Work.class.getName(), urls.toArray(String[]::new));
    assertThat(jvm.output().lines())
        .containsExactlyElementsOf(Collections.nCopies(urls.size(), "2000 2000 ok"));
  }

  static final class Work {
    public static void main(String[] urls) throws Exception {
      for (String url : urls) {
        FutureTask<String> work = new FutureTask<>(() -> on(url));
        Thread.startVirtualThread(work);
        System.out.println(work.get());
      }
    }

    private static String on(String url) throws Exception {
      try (Connection connection = DriverManager.getConnection(url)) {
        run(connection, "create table t as select i, randomblob(1000) b from " + upTo(2000));
        run(connection, "pragma temp.cache_size=10; create temp table u as select * from t");
        run(connection, "begin; delete from t; rollback; update t set b=zeroblob(900)");
        return String.join(
            " ",
            one(connection, "select count(*) from t where b=zeroblob(900)"),
            one(connection, "select count(distinct b) from u"),
            one(connection, "pragma integrity_check"));
      }
    }
  }
}
