package io.plinth.cli.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;

/**
 * Turns any bytes into a string and back without loss. A stray byte, one that is not valid UTF-8,
 * becomes a low surrogate with no partner, which valid text never holds.
 */
public final class Utf8 {
  private Utf8() {}

  public static char stray(int value) {
    return (char) (Character.MIN_LOW_SURROGATE | (value & 0xff));
  }

  static boolean isStray(String text, int at) {
    return Character.isLowSurrogate(text.charAt(at))
        && (at == 0 || !Character.isHighSurrogate(text.charAt(at - 1)));
  }

  public static boolean hasStrays(String text) {
    for (int i = 0; i < text.length(); i++) {
      if (isStray(text, i)) {
        return true;
      }
    }
    return false;
  }

  public static String decode(byte[] bytes) {
    CharsetDecoder decoder = UTF_8.newDecoder();
    ByteBuffer in = ByteBuffer.wrap(bytes);
    CharBuffer text = CharBuffer.allocate(bytes.length);
    while (decoder.decode(in, text, true).isError()) {
      text.put(stray(in.get()));
    }
    return text.flip().toString();
  }

  public static byte[] encode(String text) {
    if (!hasStrays(text)) {
      return text.getBytes(UTF_8);
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream(text.length());
    int from = 0;
    for (int i = 0; i < text.length(); i++) {
      if (isStray(text, i)) {
        bytes.writeBytes(text.substring(from, i).getBytes(UTF_8));
        bytes.write(text.charAt(i) & 0xff);
        from = i + 1;
      }
    }
    bytes.writeBytes(text.substring(from).getBytes(UTF_8));
    return bytes.toByteArray();
  }
}
