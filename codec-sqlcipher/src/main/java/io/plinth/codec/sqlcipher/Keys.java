package io.plinth.codec.sqlcipher;

import static java.util.Objects.requireNonNull;

import java.security.GeneralSecurityException;
import java.util.Arrays;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/** The two keys that follow from a secret and a salt. They are derived at first use. */
final class Keys {
  static final int SIZE = 32;
  private static final int HMAC_SALT_MASK = 0x3a;
  private static final int HMAC_ROUNDS = 2;

  private final Format format;
  private final Secret secret;
  private final byte[] salt;
  private @Nullable SecretKeySpec cipherKey;

  Keys(Format format, Secret secret, byte[] salt) {
    this.format = format;
    this.secret = secret;
    this.salt = salt;
  }

  boolean derivedFrom(Format otherFormat, Secret otherSecret, byte[] otherSalt) {
    return format.derivesLike(otherFormat)
        && Arrays.equals(salt, otherSalt)
        && secret.sameAs(otherSecret);
  }

  byte[] salt() {
    return salt;
  }

  /** Connections that open together wait here for the first of them. */
  synchronized SecretKeySpec cipherKey() throws GeneralSecurityException {
    if (cipherKey == null) {
      byte[] key = secret.rawKey().orElse(null);
      cipherKey =
          new SecretKeySpec(
              key != null ? key : pbkdf2(secret.passphrase(), salt, format.rounds()), "AES");
    }
    return cipherKey;
  }

  /** Returns an HMAC for pages, for one thread at a time. */
  Mac newHmac() throws GeneralSecurityException {
    byte[] masked = salt.clone();
    for (int i = 0; i < masked.length; i++) {
      masked[i] ^= HMAC_SALT_MASK;
    }
    return hmac(pbkdf2(requireNonNull(cipherKey().getEncoded()), masked, HMAC_ROUNDS));
  }

  private Mac hmac(byte[] key) throws GeneralSecurityException {
    Mac mac = Mac.getInstance(format.hmac());
    mac.init(new SecretKeySpec(key, format.hmac()));
    return mac;
  }

  /** RFC 8018. The JDK's own takes characters, and so cannot start from a key's bytes. */
  private byte[] pbkdf2(byte[] password, byte[] withSalt, int rounds)
      throws GeneralSecurityException {
    Mac mac = hmac(password);
    byte[] key = new byte[SIZE];
    byte[] link = new byte[format.hmacSize()];
    for (int start = 0; start < SIZE; start += link.length) {
      mac.update(withSalt);
      mac.update(new byte[] {0, 0, 0, (byte) (start / link.length + 1)});
      int length = Math.min(link.length, SIZE - start);
      for (int round = 0; round < rounds; round++) {
        if (round > 0) {
          mac.update(link);
        }
        mac.doFinal(link, 0);
        for (int i = 0; i < length; i++) {
          key[start + i] ^= link[i];
        }
      }
    }
    return key;
  }
}
