/**
 * {@code codec=checksum}: the format of SQLite's cksumvfs. Every page reserves exactly 8 bytes.
 * Over the rest, taken as pairs (x, y) of little-endian 32-bit words, two sums start at zero and go
 * {@code s1 += x + s2; s2 += y + s1}. The reserved bytes are s1 and s2, little-endian.
 */
@NullMarked
package io.plinth.codec.checksum;

import org.jspecify.annotations.NullMarked;
