package io.plinth.cli.text;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_32BE;
import static java.nio.charset.StandardCharsets.UTF_32LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CoderResult;
import org.jspecify.annotations.Nullable;

/**
 * Decodes a file in the encoding that its first bytes show, or else in the one that the user named.
 * Unlike a {@code Reader}, it delivers an invalid byte in its place among the characters, so the
 * caller can let it pass or name its exact line.
 */
public final class TextInput {
  /** Added to a byte that is not valid in the encoding. It is above every character. */
  public static final int STRAY = 0x110000;

  private final InputStream in;
  private final Encoding named;
  private final ByteBuffer bytes = ByteBuffer.allocate(1 << 16).flip();
  private final CharBuffer chars = CharBuffer.allocate(1 << 16).flip();
  private Charset charset = UTF_8;
  private @Nullable CharsetDecoder decoder;
  private boolean ended;

  public TextInput(InputStream in, Encoding named) {
    this.in = in;
    this.named = named;
  }

  /** Returns a character, or {@link #STRAY} plus a byte, or -1 at the end. */
  public int read() throws IOException {
    if (decoder == null) {
      charset = detect();
      decoder = charset.newDecoder();
    }
    while (!chars.hasRemaining()) {
      CoderResult result = decoder.decode(bytes, chars.clear(), ended);
      if (chars.flip().hasRemaining()) {
        break;
      } else if (result.isError() && charset.name().matches("UTF-(16|32).*")) {
        // Passing over one byte would garble all that follows.
        throw new IOException("the text is not valid " + charset + ". It is damaged or cut short");
      } else if (result.isError()) {
        return STRAY + (bytes.get() & 0xff);
      } else if (ended) {
        return -1;
      }
      fill();
    }
    return chars.get();
  }

  /** Tells whether stray bytes are data: the user has said so, or they are part of a dump. */
  public boolean keepsBytes(boolean inDump) {
    return charset.equals(UTF_8) && (named.raw() || inDump);
  }

  /** Says what is wrong with a stray byte, and what to do about it. */
  public String explain(int stray) {
    return "byte 0x%02X is not valid %s. Name the file's encoding, as in --encoding windows-1252"
        .formatted(stray - STRAY, charset);
  }

  /** Without a byte-order mark, zeros give the encoding away, as SQL starts with ASCII. */
  private Charset detect() throws IOException {
    if (peek(0) == 0) {
      return peek(1) == 0 ? UTF_32BE : UTF_16BE;
    } else if (peek(1) == 0 || (peek(0) == 0xff && peek(1) == 0xfe)) {
      return peek(2) == 0 && peek(3) == 0 ? UTF_32LE : UTF_16LE;
    } else if (peek(0) == 0xef && peek(1) == 0xbb && peek(2) == 0xbf) {
      return UTF_8;
    }
    return peek(0) == 0xfe && peek(1) == 0xff ? UTF_16BE : named.charset();
  }

  private int peek(int index) throws IOException {
    while (bytes.limit() <= index && !ended) {
      fill();
    }
    return index < bytes.limit() ? bytes.get(index) & 0xff : -1;
  }

  private void fill() throws IOException {
    bytes.compact();
    int count = in.read(bytes.array(), bytes.position(), bytes.remaining());
    ended = count < 0;
    bytes.position(bytes.position() + Math.max(count, 0)).flip();
  }
}
