package io.plinth.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
@Tag("slow")
class CodecCommandsIT {
  private static final String SECRET = "secret.db?codec=sqlcipher&kdf_iter=10";
  private static final String TABLE =
      "create table t(a, b); insert into t(rowid, a, b) values(7, 'dawn', zeroblob(20000))";

  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void aLiveDatabaseIsEncryptedRekeyedAndCopiedBack() throws Exception {
    plinth.environment.put("PLINTH_NEW_KEY", "first & #1");
    String live =
        "pragma page_size=8192; pragma journal_mode=wal;" + TABLE + "; begin; delete from t";
    try (Connection _ = Stock.open(folder.resolve("a.db"), live)) {
      assertThat(plinth.run("copy", "a.db", SECRET + "&journal=wal").output())
          .endsWith("bytes, encrypted\n");
    }
    assertThat(Files.readString(folder.resolve("secret.db"), ISO_8859_1)).doesNotContain("dawn");
    assertThat(plinth.run(SECRET, "select a from t").error(1)).contains("PLINTH_KEY");

    plinth.environment.put("PLINTH_KEY", "first & #1");
    Files.writeString(folder.resolve("key"), "second\n");
    assertThat(plinth.run("rekey", SECRET, "--new-key-file", "key").output()).contains("new key");
    assertThat(plinth.run("check", SECRET).error(1)).contains("the key is wrong");

    plinth.run("copy", SECRET + "&key_file=key", "sums.db?codec=checksum").output();
    assertThat(Stock.value(folder.resolve("sums.db"), "select rowid || a from t"))
        .isEqualTo("7dawn");
    assertThat(plinth.run("check", "sums.db?codec=checksum").output()).contains("pages verified");
  }

  @Test
  void checkListsEveryDamagedPageAndCopyLeavesNoHalfFile() throws Exception {
    plinth.run("a.db?codec=checksum", TABLE).output();
    byte[] bytes = Files.readAllBytes(folder.resolve("a.db"));
    bytes[2 * 4096 + 9] ^= 1;
    bytes[4 * 4096 + 9] ^= 1;
    Files.write(folder.resolve("a.db"), bytes);

    Run check = plinth.run("check", "a.db?codec=checksum");
    assertThat(check.error(1)).contains("2 of 6 pages are damaged");
    assertThat(check.out.toString()).isEqualTo("page 3 is damaged\npage 5 is damaged\n");
    assertThat(plinth.run("copy", "a.db?codec=checksum", "b.db").error(1)).contains("page 3 of");
    assertThat(folder.toFile().list()).containsExactly("a.db");
    assertThat(plinth.run("copy", "a.db", "b.db?codec=sqlcipher&key_file=missing").error(1))
        .contains("missing");
    assertThat(plinth.run("copy", "a.db", "b.db?replica=foo://x").error(1)).contains("replica=");
    assertThat(plinth.run("a.db?codec=checksum", ".backup b.db").error(1)).contains("page 3 of");
    assertThat(folder.toFile().list()).containsExactly("a.db");
    assertThat(plinth.run("copy", "a.db", "a.db").error(1)).contains("being copied");
    Path taken = Files.writeString(folder.resolve("c.db"), "kept");
    assertThat(plinth.run("copy", "a.db", "c.db").error(1)).contains("exists");
    assertThat(taken).hasContent("kept");
    assertThat(folder.resolve("a.db")).hasBinaryContent(bytes);
  }

  @Test
  void copyIsNotInTheWayOfItsOwnExclusiveLock() throws Exception {
    plinth.run("a.db", TABLE).output();
    String source = "a.db?locking_mode=exclusive&journal_mode=wal&busy_timeout=-1";
    assertThat(plinth.run("copy", source, "b.db").output()).contains("b.db", "not encrypted");
  }

  @Test
  void aMistakenCommandLineIsNotRepeatedWithItsKey() throws Exception {
    assertThat(plinth.run("check", "a.db", SECRET + "&key=hunter2").error(2))
        .contains("secret.db")
        .doesNotContain("hunter2");
  }
}
