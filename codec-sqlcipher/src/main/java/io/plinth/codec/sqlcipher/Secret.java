package io.plinth.codec.sqlcipher;

import static io.plinth.api.StorageException.cannotOpen;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.Parameters;
import io.plinth.api.StorageException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Optional;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** What the user gave as the key: a passphrase, or a raw key with or without its salt. */
final class Secret {
  private static final int MAX_FILE_SIZE = 65536;
  private static final Pattern RAW = Pattern.compile("[xX]'\\p{XDigit}{64}(\\p{XDigit}{32})?'");

  private final byte[] given;

  /** The key, and perhaps the salt after it; null for a passphrase. */
  private final byte @Nullable [] raw;

  private Secret(byte[] given) {
    this.given = given;
    String text = new String(given, ISO_8859_1);
    this.raw =
        RAW.matcher(text).matches() ? HexFormat.of().parseHex(text, 2, text.length() - 1) : null;
  }

  static Secret of(String path, Parameters parameters) throws StorageException {
    Optional<String> key = parameters.parameter("key");
    Optional<String> file = parameters.parameter("key_file");
    if (key.isPresent() && file.isPresent()) {
      throw cannotOpen(path, "it is given both key and key_file. Leave one out");
    }
    Optional<String> text = key.or(() -> parameters.parameter("password"));
    if (file.isEmpty() && text.isEmpty()) {
      throw cannotOpen(
          path, "codec=sqlcipher needs a key. Give key, key_file or the connection's password");
    }
    if (file.isEmpty() && !UTF_8.newEncoder().canEncode(text.get())) {
      throw cannotOpen(path, "its key is not valid Unicode");
    }
    byte[] given = file.isPresent() ? read(path, file.get()) : text.get().getBytes(UTF_8);
    if (given.length == 0) {
      throw cannotOpen(
          path,
          file.isEmpty()
              ? "its key is empty. For a plain database, leave the codec out"
              : "its key_file "
                  + file.get()
                  + " is empty. It is read more than once, so it cannot be a pipe");
    }
    return new Secret(given);
  }

  /** Reads a key file, less the one line end that an editor or {@code echo} adds. */
  private static byte[] read(String path, String file) throws StorageException {
    byte[] bytes;
    try (InputStream in = Files.newInputStream(Path.of(file))) {
      bytes = in.readNBytes(MAX_FILE_SIZE + 1);
    } catch (IOException | InvalidPathException e) {
      throw cannotOpen(path, "its key_file cannot be read (" + e + ")");
    }
    if (bytes.length > MAX_FILE_SIZE) {
      throw cannotOpen(path, "its key_file " + file + " is over " + MAX_FILE_SIZE + " bytes long");
    }
    int length = bytes.length;
    if (length > 0 && bytes[length - 1] == '\n') {
      length -= length > 1 && bytes[length - 2] == '\r' ? 2 : 1;
    }
    return Arrays.copyOf(bytes, length);
  }

  byte[] passphrase() {
    return given;
  }

  Optional<byte[]> rawKey() {
    return Optional.ofNullable(raw).map(bytes -> Arrays.copyOf(bytes, Keys.SIZE));
  }

  /** The salt that came with a raw key. It counts instead of the file's. */
  Optional<byte[]> salt() {
    return Optional.ofNullable(raw)
        .filter(bytes -> bytes.length > Keys.SIZE)
        .map(bytes -> Arrays.copyOfRange(bytes, Keys.SIZE, bytes.length));
  }

  /** Compares in a time that does not tell where two secrets differ. */
  boolean sameAs(Secret other) {
    return MessageDigest.isEqual(given, other.given);
  }
}
