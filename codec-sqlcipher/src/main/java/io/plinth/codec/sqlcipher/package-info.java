/**
 * {@code codec=sqlcipher}: SQLCipher's file format, on the JDK's cryptography.
 *
 * <p>A stored page is its AES-256-CBC ciphertext, a 16-byte IV, and an HMAC over those two and the
 * page's number as 4 little-endian bytes. Random bytes pad that to a whole cipher block. The first
 * page starts with a 16-byte salt in place of SQLite's magic, and its ciphertext and HMAC start
 * after that. The cipher's key is PBKDF2 of the passphrase and the salt. The HMAC's key is two
 * rounds of PBKDF2 of the cipher's key and the salt with each byte XOR 0x3a.
 *
 * <ol>
 *   <li>Every write of a page has a new random IV.
 *   <li>No page is decrypted before its HMAC has been verified. Once any page has been verified,
 *       the salt changes only to that of a first page that is verified too.
 *   <li>No message, exception or {@code toString} holds a passphrase or a key.
 *   <li>Derived keys are shared only by connections that gave the same passphrase, and can be
 *       collected once the last of those is gone.
 * </ol>
 */
@NullMarked
package io.plinth.codec.sqlcipher;

import org.jspecify.annotations.NullMarked;
