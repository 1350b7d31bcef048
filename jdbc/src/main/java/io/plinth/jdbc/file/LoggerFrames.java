package io.plinth.jdbc.file;

import java.util.List;

/** Recognizes a thread that is running a log appender, and so may hold the logger's lock. */
final class LoggerFrames {
  /** Not these libraries' other packages, whose servlet filters are under every request. */
  private static final List<String> PACKAGES =
      List.of(
          "ch.qos.logback.core.",
          "java.util.logging.",
          "org.apache.logging.log4j.core.",
          "org.slf4j.simple.");

  private LoggerFrames() {}

  static boolean onThisStack() {
    return StackWalker.getInstance(StackWalker.Option.DROP_METHOD_INFO)
        .walk(frames -> frames.anyMatch(frame -> isLogger(frame.getClassName())));
  }

  private static boolean isLogger(String className) {
    for (String name : PACKAGES) {
      if (className.startsWith(name)) {
        return true;
      }
    }
    return false;
  }
}
