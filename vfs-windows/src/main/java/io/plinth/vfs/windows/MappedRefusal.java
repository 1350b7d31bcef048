package io.plinth.vfs.windows;

import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.channels.FileChannel;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Files;
import org.jspecify.annotations.Nullable;

/**
 * Recognises Windows' refusal to cut a file that some process has mapped. The JDK gives no error
 * code, only text in the system's language. So the text is learnt by provoking the refusal once.
 */
final class MappedRefusal {
  private static volatile @Nullable String text;

  private MappedRefusal() {}

  static boolean is(IOException failure) {
    if (Failures.mentions(failure, "user-mapped section")) {
      return true;
    }
    try {
      if (text == null) {
        text = Uninterrupted.call(MappedRefusal::provoke);
      }
      return Failures.why(failure).equals(text);
    } catch (IOException e) {
      failure.addSuppressed(e);
      return false;
    }
  }

  /** Returns the system's words, or nothing if it allows the cut. */
  private static String provoke() throws IOException {
    try (FileChannel file =
            FileChannel.open(Files.createTempFile("plinth", ".tmp"), READ, WRITE, DELETE_ON_CLOSE);
        Arena arena = Arena.ofConfined()) {
      var _ = file.map(MapMode.READ_WRITE, 0, 1, arena);
      try {
        file.truncate(0);
        return "";
      } catch (IOException refusal) {
        return Failures.why(refusal);
      }
    }
  }
}
