package io.plinth.codec.sqlcipher;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Parameters;
import io.plinth.api.StorageException;
import java.util.Optional;

/**
 * The settings that a file was written with. The file does not record them.
 *
 * @param hmac the JDK's name for the HMAC of pages and of key derivation
 */
record Format(int version, String hmac, int hmacSize, int rounds, int pageSize) {
  static final int SALT_SIZE = 16;
  static final int BLOCK = 16;

  static Format of(String path, Parameters parameters) throws StorageException {
    Optional<String> legacy = parameters.parameter("legacy");
    if (legacy.isEmpty() && parameters.parameter("cipher").isPresent()) {
      throw cannotOpen(
          path,
          "cipher=sqlcipher needs legacy=4 or legacy=3. Without it, other drivers write a format"
              + " that is not SQLCipher's");
    }
    Format standard =
        switch (legacy.orElse("4")) {
          case "4" -> new Format(4, "HmacSHA512", 64, 256_000, 4096);
          case "3" -> new Format(3, "HmacSHA1", 20, 64_000, 1024);
          default -> throw cannotOpen(path, "legacy must be 3 or 4, the SQLCipher format to use");
        };
    int rounds = number(path, parameters, "kdf_iter", standard.rounds);
    int pageSize = number(path, parameters, "cipher_page_size", standard.pageSize);
    // With 512 bytes, less than SQLite's minimum would be left.
    if (pageSize < 1024 || pageSize > 65536 || Integer.bitCount(pageSize) != 1) {
      throw cannotOpen(path, "cipher_page_size must be a power of two from 1024 to 65536");
    }
    return new Format(standard.version, standard.hmac, standard.hmacSize, rounds, pageSize);
  }

  private static int number(String path, Parameters parameters, String name, int absent)
      throws StorageException {
    Optional<String> value = parameters.parameter(name);
    if (value.isPresent() && !value.get().matches("[1-9]\\d{0,8}")) {
      throw cannotOpen(path, name + " must be a positive number of at most nine digits");
    }
    return value.map(Integer::parseInt).orElse(absent);
  }

  /**
   * Tells whether both formats derive the same keys. This is not {@code equals}, because a record's
   * generated one would keep this class loaded after its module is swapped.
   */
  boolean derivesLike(Format other) {
    return version == other.version && rounds == other.rounds;
  }

  /** The IV and the HMAC, in whole cipher blocks. */
  int reservedBytes() {
    return Math.ceilDiv(BLOCK + hmacSize, BLOCK) * BLOCK;
  }
}
