package io.plinth.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.util.Objects;

/** Where results go. Unlike a {@code PrintStream}, it does not hide a full disk. */
final class Output {
  /** Results could not be written. */
  static final class Lost extends RuntimeException {
    private static final long serialVersionUID = 1;

    private Lost(IOException cause) {
      super(cause.getMessage(), cause);
    }

    /** Java gives only the system's message, in the user's language, so make one to compare. */
    boolean readerHasLeft() {
      try {
        Pipe pipe = Pipe.open();
        try (Pipe.SinkChannel sink = pipe.sink()) {
          pipe.source().close();
          sink.write(ByteBuffer.allocate(1));
        }
        return false;
      } catch (IOException brokenPipe) {
        return Objects.equals(brokenPipe.getMessage(), getMessage());
      }
    }
  }

  private final OutputStream out;

  Output(OutputStream out) {
    this.out = new BufferedOutputStream(out, 1 << 13);
  }

  void write(byte[] bytes) {
    try {
      out.write(bytes);
    } catch (IOException e) {
      throw new Lost(e);
    }
  }

  void print(String text) {
    write(text.getBytes(UTF_8));
  }

  void println(String text) {
    print(text + "\n");
  }

  void flush() {
    try {
      out.flush();
    } catch (IOException e) {
      throw new Lost(e);
    }
  }
}
