package io.plinth.replica;

import static io.plinth.replica.Story.advance;
import static io.plinth.replica.Story.run;
import static io.plinth.replica.Story.sync;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Shares replicas with Litestream's own extension for sqlite3, which {@code .ci/peers} fetches. */
@EnabledIfSystemProperty(named = "plinth.peers", matches = ".+")
class LitestreamIT extends ReplicaFixture {
  private static final String ROWS = "select group_concat(id || length(v)) from t;";

  private String litestream(Map<String, String> settings, String... commands) throws Exception {
    ProcessBuilder builder = new ProcessBuilder("sqlite3", "-bail").directory(folder.toFile());
    Map<String, String> environment = builder.environment();
    environment.keySet().removeIf(name -> name.startsWith("AWS_"));
    environment.putAll(settings);
    environment.put(
        "LITESTREAM_REPLICA_URL",
        replica.startsWith("s3:")
            ? replica + "&region=us-east-1&force-path-style=true"
            : "file://" + replica);
    environment.put("LITESTREAM_LOG_LEVEL", "DEBUG");
    environment.put("LITESTREAM_LOG_FILE", folder.resolve("log").toString());
    environment.put("AWS_ACCESS_KEY_ID", S3Server.ACCESS_KEY);
    environment.put("AWS_SECRET_ACCESS_KEY", S3Server.SECRET_KEY);
    environment.put("AWS_EC2_METADATA_DISABLED", "true");
    Path script = folder.resolve("script");
    Files.writeString(
        script,
        ".load %s/litestream-vfs sqlite3_litestreamvfs_init\n.open %s file:x.db?vfs=litestream\n%s\n"
            .formatted(
                System.getProperty("plinth.peers"),
                settings.containsKey("LITESTREAM_WRITE_ENABLED") ? "" : "--readonly",
                String.join("\n", commands)));
    Process process = builder.redirectInput(script.toFile()).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(output).isZero();
    return output
        .lines()
        .filter(line -> !line.startsWith("time="))
        .collect(Collectors.joining("\n"));
  }

  @ParameterizedTest
  @CsvSource({"false,rollback", "false,wal", "true,rollback", "true,wal"})
  void litestreamReadsAndRestoresOurReplica(boolean s3, String journal) throws Exception {
    replica = s3 ? S3Server.newReplica() : replica;
    String rows = "";
    for (int i = 0; i < 5; i++) {
      try (Connection db = open("journal=" + journal)) {
        advance(db, 10);
        sync(db);
        run(
            db,
            i == 2 ? "vacuum" : "create table random%d as select randomblob(9000)".formatted(i));
        rows = Story.one(db, ROWS);
      }
      pass(Duration.ofMinutes(4));
    }
    assertThat(files(1)).isNotEmpty();
    assertThat(litestream(Map.of(), "pragma integrity_check;", ROWS)).isEqualTo("ok\n" + rows);
    // Only hydration checks the files' checksums.
    Path hydrated = folder.resolve("hydrated.db");
    Path kept = folder.resolve("kept.db");
    litestream(
        Map.of(
            "LITESTREAM_HYDRATION_ENABLED",
            "true",
            "LITESTREAM_HYDRATION_PATH",
            hydrated.toString()),
        ROWS,
        ".shell for i in $(seq 300); do cmp -s %s %s && break; sleep 0.1; done; sleep 0.3; cp %1$s %s"
            .formatted(hydrated, file, kept));
    assertThat(kept).hasSameBinaryContentAs(file);
    assertThat(folder.resolve("log"))
        .content()
        .contains("hydration complete")
        .doesNotContain("level=ERROR");
  }

  @Test
  void litestreamFindsOurTimes() throws Exception {
    replica = S3Server.newReplica();
    pass(Duration.ofHours(-2)); // Only the objects' metadata can tell it these times.
    try (Connection db = open("replica_wait=on")) {
      advance(db, 2);
      pass(Duration.ofHours(1));
      advance(db, 2);
    }
    Instant between = clock.instant().minus(Duration.ofMinutes(30));
    assertThat(
            litestream(
                Map.of(), "pragma litestream_time = '" + between + "';", "select max(id) from t;"))
        .endsWith("2");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void weReadRestoreMergeAndContinueWhatLitestreamWrites(boolean s3) throws Exception {
    replica = s3 ? S3Server.newReplica() : replica;
    try (Connection db = open("")) {
      advance(db, 5);
    }
    litestream(
        Map.of("LITESTREAM_WRITE_ENABLED", "true"),
        "create table theirs as select zeroblob(200000) || 'x' as a, randomblob(90000) as b;");
    String query = "select length(b) from theirs";
    try (Connection copy = inPlace("")) {
      assertThat(Story.verify(copy)).isEqualTo(5);
      assertThat(Story.one(copy, query)).isEqualTo("90000");
    }
    long theirs = files(0).getLast().last();
    Path restored = restore(replica, null);
    pass(Duration.ofMinutes(2));
    try (Connection db = open(restored, "")) {
      advance(db, 1);
    }
    assertThat(files(1).getLast().last()).isGreaterThanOrEqualTo(theirs);
    assertThat(restore(replica, null)).hasSameBinaryContentAs(restored);
    assertThat(litestream(Map.of(), query + ";", "select max(id) from t;")).isEqualTo("90000\n6");
  }
}
