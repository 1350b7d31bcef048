package io.plinth.itest.osgi;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.swap.Host;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Updates the replica bundle while a database ships to a replica and a connection reads that. */
class ReplicaBundleIT {
  @Test
  void shippingAndReadingGoOnAcrossUpdatesOfTheBundle(@TempDir Path folder) throws Exception {
    String replica = "replica=" + folder.resolve("replica");
    try (Container container = Launcher.paxExam(Map.of());
        Connection db = container.connect(folder.resolve("a.db"), "journal=wal&" + replica)) {
      run(db, "create table t(a)");
      one(db, "pragma replica_sync");
      try (Connection copy = container.connect(Path.of("copy"), "vfs=replica&" + replica)) {
        for (int i = 1; i <= 3; i++) {
          ClassLoader before = container.jar("replica").loader();
          run(db, "insert into t values(1)");
          container.jar("replica").update(Host.file("replica"));
          assertThat(container.jar("replica").loader()).isNotSameAs(before);
          one(db, "pragma replica_sync");
          one(copy, "pragma replica_sync");
          assertThat(one(copy, "select count(*) from t")).isEqualTo("" + i);
        }
      }
    }
  }

  @Test
  void stoppingTheFrameworkShipsTheLastCommits(@TempDir Path folder) throws Exception {
    String replica = "replica=" + folder.resolve("replica");
    try (Container container = Launcher.paxExam(Map.of())) {
      Connection db = container.connect(folder.resolve("a.db"), "journal=wal&" + replica);
      run(db, "create table t(a)");
      one(db, "pragma replica_sync");
      run(db, "insert into t values(1)");
      container.jar("replica").stop(); // A framework may stop it before the driver.
    }
    try (Container container = Launcher.paxExam(Map.of());
        Connection copy = container.connect(Path.of("copy"), "vfs=replica&" + replica)) {
      assertThat(one(copy, "select count(*) from t")).isEqualTo("1");
    }
  }
}
