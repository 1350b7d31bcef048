package io.plinth.cli.text;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Objects;

/**
 * Where results go. A file or a pipe gets the exact bytes, and a terminal gets nothing that could
 * steer it. Unlike a {@code PrintStream}, this does not hide a full disk.
 */
public final class Output {
  /** Results could not be written. */
  public static final class Lost extends RuntimeException {
    private static final long serialVersionUID = 1;

    private Lost(IOException cause) {
      super(cause.getMessage(), cause);
    }

    /**
     * Tells whether the cause is a broken pipe. Java gives only the system's message, in the user's
     * language, so this breaks a pipe of its own and compares the two messages.
     */
    public boolean readerHasLeft() {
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

  private static final int FILE_TYPE = 0170000;
  private static final int CHARACTER_DEVICE = 0020000;

  private final OutputStream out;
  private final boolean terminal;
  private boolean used;

  public Output(OutputStream out, boolean terminal) {
    this.out = new BufferedOutputStream(out, 1 << 13);
    this.terminal = terminal;
  }

  /**
   * Tells whether a file, such as {@code /dev/fd/1}, may be a terminal. {@code System.console()}
   * cannot, as it is null when only standard input is redirected.
   */
  public static boolean mayBeTerminal(String file) {
    try {
      return ((int) Files.getAttribute(Path.of(file), "unix:mode") & FILE_TYPE) == CHARACTER_DEVICE;
    } catch (IOException | UnsupportedOperationException | InvalidPathException noSuchDevice) {
      return false;
    }
  }

  /** Returns text as it will appear, for a caller that has to measure it. */
  public String visible(String text) {
    return terminal ? Escapes.forTerminal(text) : text;
  }

  /** Writes text, in which stray bytes may be kept as {@link Utf8} describes. */
  public void print(String text) {
    used = true;
    try {
      out.write(Utf8.encode(visible(text)));
    } catch (IOException e) {
      throw new Lost(e);
    }
  }

  public void println(String text) {
    print(text + "\n");
  }

  /** Writes a byte-order mark, if this is the start of a file or a pipe. */
  public void markAsUtf8() {
    if (!used && !terminal) {
      print("\ufeff");
    }
  }

  public void flush() {
    try {
      out.flush();
    } catch (IOException e) {
      throw new Lost(e);
    }
  }

  public void close() throws IOException {
    out.close();
  }
}
