package io.plinth.itest.systems;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.Client;
import io.plinth.itest.stock.PeerTests;
import io.plinth.runtime.Plinth;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoHook;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A read-only connection opens the file read-only, and a writer may join it at any moment. */
class ReaderFirstIT extends PeerTests {
  private static final String READ = "select n from t";
  private static final String BUMP = "update t set n=n+1";

  private void create(String journal) {
    stock().run(file, "journal_mode=" + journal, "create table t(n); insert into t values(1)");
  }

  private boolean openForWriting() throws Exception {
    boolean writable = false;
    var open = descriptors(plinth.pid());
    assertThat(open).containsValue("" + file);
    for (Path details : open.keySet()) {
      // The last octal digit of the flags is the access mode.
      writable |=
          open.get(details).equals("" + file)
              && Files.readAllLines(details).stream().anyMatch(it -> it.matches("flags:.*[12]"));
    }
    return writable;
  }

  @ParameterizedTest
  @CsvSource({
    "delete,''",
    "wal,''",
    "delete,lock=bytes",
    "wal,lock=dotfile",
    "delete,nolock=1",
    "wal,nolock=1",
    "delete,vfs=async",
    "delete,vfs=windows",
    "wal,vfs=windows"
  })
  void theFileIsOpenedForWritingOnlyWhenAWriterComes(String journal, String modules)
      throws Exception {
    create(journal);
    assertThat(plinth.open(file, "mode=ro&" + modules).ask(READ)).isEqualTo("1");
    assertThat(openForWriting()).isFalse();
    plinth.open(file, modules).run(BUMP);
    assertThat(openForWriting()).isTrue();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"", "lock=exclusive", "lock=dotfile", "nolock=1", "vfs=async", "vfs=windows"})
  void aWriterJoinsAReaderThatIsInATransaction(String modules) {
    for (String journal : List.of("delete", "wal")) {
      file = folder.resolve(journal);
      create(journal);
      try (Client reader = plinth.open(file, "mode=ro&" + modules).run("begin; " + READ);
          Client writer = plinth.open(file, modules)) {
        assertThat(writer.ask(BUMP))
            .as(writer.message())
            .isEqualTo(journal.equals("wal") ? "" : BUSY);
        assertThat(reader.ask(READ)).isEqualTo("1");
        reader.run("commit");
        writer.run("update t set n=10");
        assertThat(reader.ask(READ)).isEqualTo("10");
        assertThat(reader.ask(BUMP)).isEqualTo("SQLITE_READONLY");
        writer.run(BUMP);
      }
      assertThat(beside("-wal")).doesNotExist();
      assertThat(stock().ask(file, "", READ)).isEqualTo("11");
    }
  }

  @Test
  void aSwapReopensTheFileInTheModeThatItsConnectionsNeed() throws Exception {
    create("wal");
    own(Plinth.shared().register(new FaultyVfs("swapped", IoHook.NONE), 0));
    Client reader = plinth.open(file, "mode=ro&vfs=swapped").run(READ);
    swap(1);
    assertThat(reader.ask(READ)).isEqualTo("1");
    assertThat(openForWriting()).isFalse();

    Client writer = plinth.open(file, "vfs=swapped");
    swap(2);
    assertThat(reader.ask(READ)).isEqualTo("1");
    assertThat(writer.run(BUMP).ask(READ)).isEqualTo("2");
  }

  private void swap(int rank) throws Exception {
    own(Plinth.shared().register(new FaultyVfs("swapped", IoHook.NONE), rank));
    await("the old modules to close", () -> descriptors(plinth.pid()).isEmpty());
  }

  @Test
  void theReadersLockHoldsThroughoutWhileAnotherProcessWaitsToCommit() {
    create("delete");
    Client reader = plinth.open(file, "mode=ro").run("begin; " + READ);
    Client theirs = stock().open(file, "").run("begin; " + BUMP);
    assertThat(theirs.ask("commit")).isEqualTo(BUSY);

    Client writer = plinth.open(file, "");
    assertThat(writer.ask(BUMP)).isEqualTo(BUSY);
    assertThat(theirs.ask("commit")).isEqualTo(BUSY);
    theirs.run("rollback; begin; " + BUMP);
    assertThat(writer.ask(BUMP)).isEqualTo(BUSY);
    assertThat(theirs.ask("commit")).isEqualTo(BUSY);

    reader.run("commit");
    theirs.run("commit");
    assertThat(writer.run(BUMP).ask(READ)).isEqualTo("3");
  }
}
