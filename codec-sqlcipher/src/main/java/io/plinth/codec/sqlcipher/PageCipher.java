package io.plinth.codec.sqlcipher;

import static io.plinth.codec.sqlcipher.Format.BLOCK;
import static io.plinth.codec.sqlcipher.Format.SALT_SIZE;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.US_ASCII;

import io.plinth.api.PageCodec;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.Arrays;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.IvParameterSpec;
import org.jspecify.annotations.Nullable;

/** Encrypts and decrypts one connection's pages. */
final class PageCipher implements PageCodec {
  private static final byte[] MAGIC = "SQLite format 3\0".getBytes(US_ASCII);
  private static final SecureRandom RANDOM = new SecureRandom();

  private final String path;
  private final Format format;
  private final Secret secret;
  private final KeyCache cache;

  /** Where the ciphertext ends and the IV starts. */
  private final int end;

  private final byte[] stored;
  private final byte[] plain;

  /**
   * Random bytes for IVs and padding. They are drawn for many pages at once, since each draw takes
   * a lock that the whole JVM shares.
   */
  private final byte[] random = new byte[64 * BLOCK];

  private int randomUsed = random.length;
  private @Nullable Keyed keyed;

  /** Whether some page has verified, which shows that the key is, or was, right. */
  private boolean proven;

  private record Keyed(Keys keys, Mac hmac, Cipher encryptor, Cipher decryptor) {}

  PageCipher(String path, Format format, Secret secret, KeyCache cache) {
    this.path = path;
    this.format = format;
    this.secret = secret;
    this.cache = cache;
    this.end = format.pageSize() - format.reservedBytes();
    this.stored = new byte[format.pageSize()];
    this.plain = new byte[format.pageSize()];
  }

  @Override
  public int reservedBytes() {
    return format.reservedBytes();
  }

  @Override
  public int pageSize() {
    return format.pageSize();
  }

  @Override
  public boolean confidential() {
    return true;
  }

  @Override
  public void encode(long number, MemorySegment page) throws StorageException {
    int start = number == 1 ? SALT_SIZE : 0;
    MemorySegment.copy(page, JAVA_BYTE, 0, plain, 0, end);
    try {
      Keyed with = keyed;
      if (with == null) {
        byte[] salt = new byte[SALT_SIZE];
        RANDOM.nextBytes(salt);
        with = keyedBy(salt);
        keyed = with;
      }
      System.arraycopy(with.keys.salt(), 0, stored, 0, start);
      fillRandomly(end, BLOCK);
      with.encryptor.init(
          Cipher.ENCRYPT_MODE, with.keys.cipherKey(), new IvParameterSpec(stored, end, BLOCK));
      with.encryptor.doFinal(plain, start, end - start, stored, start);
      System.arraycopy(hmac(with, number, start), 0, stored, end + BLOCK, format.hmacSize());
      int padding = end + BLOCK + format.hmacSize();
      fillRandomly(padding, stored.length - padding);
    } catch (GeneralSecurityException e) {
      throw unavailable(e);
    }
    MemorySegment.copy(stored, 0, page, JAVA_BYTE, 0, stored.length);
  }

  private void fillRandomly(int offset, int length) {
    if (randomUsed + length > random.length) {
      RANDOM.nextBytes(random);
      randomUsed = 0;
    }
    System.arraycopy(random, randomUsed, stored, offset, length);
    randomUsed += length;
  }

  @Override
  public void decode(long number, MemorySegment page) throws StorageException {
    int start = number == 1 ? SALT_SIZE : 0;
    MemorySegment.copy(page, JAVA_BYTE, 0, stored, 0, stored.length);
    if (number == 1 && Arrays.equals(stored, 0, SALT_SIZE, MAGIC, 0, SALT_SIZE)) {
      throw new StorageException(
          ResultCode.NOTADB,
          "cannot read %s with a key: page 1 is not encrypted. Encrypt the database with plinth copy"
              .formatted(path));
    }
    try {
      Keyed with = number == 1 ? keyedBy(Arrays.copyOf(stored, SALT_SIZE)) : keyed;
      if (number == 1 && !proven) {
        keyed = with; // If this page fails, the next can tell damage from a wrong key.
      }
      int tag = end + BLOCK;
      if (with == null
          || !MessageDigest.isEqual(
              hmac(with, number, start),
              Arrays.copyOfRange(stored, tag, tag + format.hmacSize()))) {
        throw refusal(number);
      }
      keyed = with;
      proven = true;
      with.decryptor.init(
          Cipher.DECRYPT_MODE, with.keys.cipherKey(), new IvParameterSpec(stored, end, BLOCK));
      with.decryptor.doFinal(stored, start, end - start, plain, start);
    } catch (GeneralSecurityException e) {
      throw unavailable(e);
    }
    System.arraycopy(MAGIC, 0, plain, 0, start);
    MemorySegment.copy(plain, 0, page, JAVA_BYTE, 0, end);
  }

  private Keyed keyedBy(byte[] saltInFile) throws GeneralSecurityException {
    byte[] salt = secret.salt().orElse(saltInFile);
    if (keyed != null && Arrays.equals(keyed.keys.salt(), salt)) {
      return keyed;
    }
    Keys keys = cache.get(format, secret, salt);
    return new Keyed(
        keys,
        keys.newHmac(),
        Cipher.getInstance("AES/CBC/NoPadding"),
        Cipher.getInstance("AES/CBC/NoPadding"));
  }

  private byte[] hmac(Keyed with, long number, int start) {
    with.hmac.update(stored, start, end + BLOCK - start);
    for (int shift = 0; shift < Integer.SIZE; shift += Byte.SIZE) {
      with.hmac.update((byte) (number >>> shift));
    }
    return with.hmac.doFinal();
  }

  private StorageException refusal(long number) {
    if (number == 1) {
      return new StorageException(
          ResultCode.NOTADB,
          ("cannot decrypt page 1 of %s: the key is wrong%s, or the file is not in SQLCipher's"
                  + " format %d with these settings")
              .formatted(path, proven ? " now that it has been changed" : "", format.version()));
    }
    return new StorageException(
        ResultCode.CORRUPT,
        ("cannot decrypt page %d of %s: it has been damaged or tampered with."
                + " Run plinth check to find all such pages.")
            .formatted(number, path));
  }

  private StorageException unavailable(GeneralSecurityException cause) {
    return new StorageException(
        ResultCode.IOERR,
        "cannot use %s: this JVM's security providers refuse AES-256-CBC or %s"
            .formatted(path, format.hmac()),
        cause);
  }
}
