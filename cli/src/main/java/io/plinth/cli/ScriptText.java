package io.plinth.cli;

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
 * Decodes a script in the encoding that its first bytes show. Unlike a {@code Reader}, it delivers
 * every character before an invalid byte, so the error has an exact line.
 */
final class ScriptText implements Script.Source {
  private final InputStream in;
  private final ByteBuffer bytes = ByteBuffer.allocate(1 << 16).flip();
  private final CharBuffer chars = CharBuffer.allocate(1 << 16).flip();
  private @Nullable CharsetDecoder decoder;
  private boolean ended;

  ScriptText(InputStream in) {
    this.in = in;
  }

  @Override
  public int read() throws IOException {
    if (decoder == null) {
      decoder = detect().newDecoder();
    }
    while (!chars.hasRemaining()) {
      CoderResult result = decoder.decode(bytes, chars.clear(), ended);
      if (chars.flip().hasRemaining()) {
        break;
      } else if (result.isError()) {
        throw new IOException(
            "byte 0x%02X is not valid %s. Convert the script to UTF-8, for example with iconv"
                .formatted(bytes.get(bytes.position()), decoder.charset()));
      } else if (ended) {
        return -1;
      }
      fill();
    }
    return chars.get();
  }

  /** Without a byte-order mark, zeros give the encoding away, as SQL starts with ASCII. */
  private Charset detect() throws IOException {
    if (peek(0) == 0) {
      return peek(1) == 0 ? UTF_32BE : UTF_16BE;
    } else if (peek(1) == 0 || (peek(0) == 0xff && peek(1) == 0xfe)) {
      return peek(2) == 0 && peek(3) == 0 ? UTF_32LE : UTF_16LE;
    }
    return peek(0) == 0xfe && peek(1) == 0xff ? UTF_16BE : UTF_8;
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
