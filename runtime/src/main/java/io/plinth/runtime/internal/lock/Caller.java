package io.plinth.runtime.internal.lock;

import java.lang.StackWalker.StackFrame;
import java.util.Iterator;
import java.util.stream.Stream;

/** Tells one piece of calling code from another, by the frames on the stack. */
final class Caller {
  private static final int MOST_FRAMES = 128;

  /**
   * Two methods of a service often start with the same bytecode, so only their names differ. But a
   * name costs more than the rest of a frame. These packages have most of the frames of a usual
   * stack, and it is not they who decide whether a transaction writes.
   */
  private static final String[] LIBRARIES = {
    "org.hibernate.",
    "org.springframework.",
    "org.apache.catalina.",
    "org.apache.ibatis.",
    "org.eclipse.jetty.",
    "org.jooq.",
    "io.netty.",
    "io.plinth.jdbc.",
    "io.plinth.runtime.",
    "java.",
    "jdk."
  };

  /** Of the other frames, only the innermost are named, in case they too are a library's. */
  private static final int MOST_NAMES = 32;

  private Caller() {}

  /** Returns a number that is the same whenever the same code calls. */
  static int fingerprint() {
    return StackWalker.getInstance().walk(Caller::hash);
  }

  private static int hash(Stream<StackFrame> frames) {
    int hash = 0;
    int names = 0;
    Iterator<StackFrame> each = frames.iterator();
    for (int depth = 0; depth < MOST_FRAMES && each.hasNext(); depth++) {
      StackFrame frame = each.next();
      String type = frame.getClassName();
      hash = 31 * (31 * hash + type.hashCode()) + frame.getByteCodeIndex();
      if (names < MOST_NAMES && !isLibrary(type)) {
        names++;
        hash = 31 * hash + frame.getMethodName().hashCode();
      }
    }
    return hash;
  }

  private static boolean isLibrary(String type) {
    for (String prefix : LIBRARIES) {
      if (type.startsWith(prefix)) {
        return true;
      }
    }
    return false;
  }
}
