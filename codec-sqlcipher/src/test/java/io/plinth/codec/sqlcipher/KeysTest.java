package io.plinth.codec.sqlcipher;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.Parameters;
import io.plinth.api.StorageException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class KeysTest {
  private static final byte[] SALT = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};

  private static Parameters of(Map<String, String> values) {
    return name -> Optional.ofNullable(values.get(name));
  }

  private static Secret secret(String name, String value) throws StorageException {
    return Secret.of("/a.db", of(Map.of(name, value)));
  }

  @Test
  void aPassphraseGivesTheKeyThatTheJdksPbkdf2Does() throws Exception {
    for (String legacy : List.of("3", "4")) {
      Format format = Format.of("/a.db", of(Map.of("legacy", legacy, "kdf_iter", "50")));
      byte[] expected =
          SecretKeyFactory.getInstance("PBKDF2With" + format.hmac())
              .generateSecret(new PBEKeySpec("pässword".toCharArray(), SALT, 50, 256))
              .getEncoded();
      assertThat(new Keys(format, secret("key", "pässword"), SALT).cipherKey().getEncoded())
          .isEqualTo(expected);
    }
  }

  @Test
  void onlyTheSameSecretAndSaltShareADerivation() throws Exception {
    KeyCache cache = new KeyCache();
    Format format = Format.of("/a.db", of(Map.of()));
    Keys first = cache.get(format, secret("key", "one"), SALT);
    assertThat(cache.get(format, secret("password", "one"), SALT.clone())).isSameAs(first);
    assertThat(cache.get(format, secret("key", "One"), SALT)).isNotSameAs(first);
    assertThat(cache.get(format, secret("key", "one"), new byte[16])).isNotSameAs(first);
  }

  @Test
  void aKeyFileLosesOneLineEnd(@TempDir Path folder) throws Exception {
    for (String end : List.of("", "\n", "\r\n")) {
      Path file = Files.writeString(folder.resolve("key"), " a key " + end);
      assertThat(secret("key_file", file.toString()).passphrase()).asString().isEqualTo(" a key ");
    }
    Path twice = Files.writeString(folder.resolve("key"), "a key\n\n");
    assertThat(secret("key_file", twice.toString()).passphrase()).asString().isEqualTo("a key\n");
  }

  @Test
  void badSettingsAreRefusedWithTheReason() {
    Map.of(
            Map.<String, String>of(), "needs a key",
            Map.of("key", ""), "is empty",
            Map.of("key", "\ud800"), "Unicode",
            Map.of("key", "k", "key_file", "f"), "both",
            Map.of("key_file", "/no/such/file"), "/no/such/file",
            Map.of("key", "k", "legacy", "2"), "3 or 4",
            Map.of("key", "k", "cipher", "sqlcipher"), "needs legacy=4",
            Map.of("key", "k", "kdf_iter", "0"), "kdf_iter",
            Map.of("key", "k", "cipher_page_size", "3000"), "power of two")
        .forEach(
            (parameters, reason) ->
                assertThatThrownBy(() -> new SqlCipherCodec().open("/a.db", of(parameters)))
                    .hasMessageContainingAll("/a.db", reason));
  }
}
