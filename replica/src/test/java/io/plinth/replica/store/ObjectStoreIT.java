package io.plinth.replica.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.api.StorageException;
import io.plinth.replica.Relay;
import io.plinth.replica.Relay.Fate;
import io.plinth.replica.S3Credentials;
import io.plinth.replica.S3Server;
import io.plinth.replica.ltx.DamagedFile;
import io.plinth.replica.ltx.LtxName;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Both kinds of store, and what is particular to S3. */
class ObjectStoreIT {
  private static final LtxName ONE = LtxName.of(1);

  @TempDir Path folder;

  private static ObjectStore open(String url) throws StorageException {
    return ReplicaUrl.of(url).open(null);
  }

  private ObjectStore open(boolean s3) throws StorageException {
    return open(
        s3
            ? S3Server.at(S3Server.newPrefix() + "/a b+\u00e9", S3Server.port())
            : "file://" + folder);
  }

  private static boolean create(ObjectStore store, LtxName name, int size, int fill)
      throws IOException {
    byte[] content = new byte[size];
    Arrays.fill(content, (byte) fill);
    return store.create(name, 0, size, out -> out.write(content));
  }

  @ParameterizedTest
  @CsvSource({"false,100", "true,100", "true,9000000"})
  void ofRacingWritersExactlyOneWins(boolean s3, int size) throws Exception {
    try (ObjectStore store = open(s3);
        ExecutorService threads = Executors.newCachedThreadPool()) {
      List<Future<Boolean>> rivals =
          IntStream.range(0, 3)
              .mapToObj(i -> threads.submit(() -> create(store, ONE, size, i)))
              .toList();
      List<Integer> winners = new ArrayList<>();
      for (int i = 0; i < rivals.size(); i++) {
        if (rivals.get(i).get()) {
          winners.add(i);
        }
      }
      assertThat(winners).containsExactly((int) store.read(ONE, size - 1, 1)[0]);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void failuresNameTheFileAndAnInterruptFailsNoCall(boolean s3) throws Exception {
    try (ObjectStore store = open(s3)) {
      assertThatThrownBy(() -> store.read(ONE, 0, 1))
          .isInstanceOf(MissingFile.class)
          .hasMessageContaining(store.describe(ONE));
      Thread.currentThread().interrupt();
      assertThat(create(store, ONE, 10, 7)).isTrue();
      assertThat(store.read(ONE, 8, 2)).containsExactly(7, 7);
      assertThat(Thread.interrupted()).isTrue();
      assertThatThrownBy(() -> store.read(ONE, 8, 3))
          .isInstanceOf(DamagedFile.class)
          .hasMessageContaining(store.describe(ONE));
      assertThat(store.list()).extracting(StoredFile::name).containsExactly(ONE);
      store.delete(ONE);
      store.delete(ONE);
      assertThat(store.list()).isEmpty();
    }
  }

  @Test
  void aDraftIsDeletedOnlyOnceItIsAbandoned() throws Exception {
    Path level = Files.createDirectories(folder.resolve("ltx/0"));
    Path fresh = LocalFiles.createDraft(level.resolve(ONE.fileName()));
    Path old = Files.createFile(level.resolve(ONE.fileName() + ".1000-0000abcd.tmp"));
    Files.setLastModifiedTime(fresh, FileTime.fromMillis(0));
    Files.setLastModifiedTime(old, FileTime.fromMillis(0));
    try (ObjectStore store = open(false)) {
      assertThat(create(store, ONE, 1, 0)).isTrue();
    }
    assertThat(fresh).exists();
    assertThat(old).doesNotExist();
  }

  @Test
  void aListingFollowsItsPages() throws Exception {
    try (ObjectStore store = open(true)) {
      for (int i = 1; i <= 1010; i++) {
        create(store, LtxName.of(i), 1, 0);
      }
      long before = store.requests();
      assertThat(store.list()).hasSize(1010);
      assertThat(store.requests() - before).isEqualTo(2);
      assertThat(store.listFrom(5))
          .extracting(StoredFile::first)
          .hasSize(1006)
          .startsWith(5L)
          .isSorted();
    }
  }

  @ParameterizedTest
  @CsvSource({"SLOW_DOWN,true", "LOSE_ANSWER,true", "DENY,false"})
  void aPartIsRepeatedOrElseItsUploadIsAborted(Fate fate, boolean passes) throws Exception {
    try (Relay relay = new Relay();
        ObjectStore store = open(S3Server.at(S3Server.newPrefix(), relay.port()))) {
      relay.rule((number, _) -> number == 3 ? fate : Fate.PASS);
      Throwable failure = catchThrowable(() -> create(store, ONE, 9_000_000, 1));
      assertThat(relay.requests().get(2)).contains("partNumber=2");
      assertThat(relay.requests().getLast())
          .startsWith(passes ? "POST" : "DELETE")
          .contains("uploadId=");
      assertThat(failure == null).isEqualTo(passes);
      assertThat(store.list()).hasSize(passes ? 1 : 0);
    }
  }

  @ParameterizedTest
  @CsvSource({"hunter2,SignatureDoesNotMatch,", "dummy-secret-key,HTTP does not allow,'hun\nter2'"})
  void credentialsAreNeverShown(String secret, String reason, String token) throws Exception {
    try (ObjectStore store = open(true)) {
      S3Credentials.supplyWith(() -> new S3Credentials(S3Server.ACCESS_KEY, secret, token));
      StringWriter trace = new StringWriter();
      catchThrowable(store::list).printStackTrace(new PrintWriter(trace));
      assertThat(trace.toString())
          .contains(reason)
          .doesNotContain("ter2", secret, S3Server.ACCESS_KEY);
    } finally {
      S3Server.useDummyKeys();
    }
  }
}
