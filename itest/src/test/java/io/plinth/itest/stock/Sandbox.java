package io.plinth.itest.stock;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.util.Map;

/**
 * Lets a {@link Peer} put itself in the position of a process on a poorer or stricter Linux. What
 * it gives up is gone for good, so such a peer serves one test.
 */
public final class Sandbox {
  private static final Map<String, Integer> CALLS =
      System.getProperty("os.arch").equals("aarch64")
          ? Map.of(
              "close", 57, "fcntl", 25, "fsync", 82, "prctl", 167, "prlimit", 261, "seccomp", 277,
              "statx", 291, "clone", 220, "clone3", 435)
          : Map.of(
              "close", 3, "fcntl", 72, "fsync", 74, "prctl", 157, "prlimit", 302, "seccomp", 317,
              "statx", 332, "clone", 56, "clone3", 435);

  // Classic BPF, as seccomp runs it.
  private static final int LOAD = 0x20;
  private static final int IF_EQUAL = 0x15;
  private static final int IF_AT_LEAST = 0x35;
  private static final int IF_ABOVE = 0x25;
  private static final int RETURN = 0x06;
  private static final int SECOND_ARGUMENT = 24;
  private static final int THIRD_ARGUMENT = 32;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int FAIL = 0x00050000;
  private static final int ALLOW = 0x7fff0000;

  private static final int NO_NEW_PRIVILEGES = 38;
  private static final int OPEN_FILES = 7;
  private static final int EAGAIN = 11;

  private Sandbox() {}

  static String obey(String[] words) throws Throwable {
    switch (words[0]) {
      case "deny" -> deny(words[1], Integer.parseInt(words[2]), SECOND_ARGUMENT, 0, -1);
      case "deny-statx-of-descriptors" ->
          deny("statx", Integer.parseInt(words[1]), THIRD_ARGUMENT, AT_EMPTY_PATH, -1);
      case "deny-commands" ->
          deny(
              "fcntl",
              Integer.parseInt(words[1]),
              SECOND_ARGUMENT,
              Integer.parseInt(words[2]),
              Integer.parseInt(words[3]));
      case "close-stderr" -> call("close", 2, 0, 0, 0);
      case "print-stderr" -> System.err.println(words[1]);
      case "limit-files" -> limitFiles(Integer.parseInt(words[1]));
      case "shell" -> {
        Process shell = new ProcessBuilder("sh", "-ec", words[1]).redirectErrorStream(true).start();
        String output = new String(shell.getInputStream().readAllBytes(), UTF_8).strip();
        return (shell.waitFor() == 0 ? "" : "FAILED ") + output.replaceAll("\\s", " ");
      }
      default -> throw new IllegalArgumentException(words[0]);
    }
    return "";
  }

  /** Answers every attempt to start a thread or a process as a full container does. */
  public static void denyThreads() throws Throwable {
    deny("clone", EAGAIN, SECOND_ARGUMENT, 0, -1);
    deny("clone3", EAGAIN, SECOND_ARGUMENT, 0, -1);
  }

  /** Fails a system call in every thread, when one of its arguments is in an unsigned range. */
  private static void deny(String call, int errno, int argument, int from, int to)
      throws Throwable {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment filter =
          arena.allocateFrom(
              JAVA_LONG,
              step(LOAD, 0, 0, 0),
              step(IF_EQUAL, 0, 4, CALLS.get(call)),
              step(LOAD, 0, 0, argument),
              step(IF_AT_LEAST, 0, 2, from),
              step(IF_ABOVE, 1, 0, to),
              step(RETURN, 0, 0, FAIL | errno),
              step(RETURN, 0, 0, ALLOW));
      MemorySegment program = arena.allocate(16, 8);
      program.set(JAVA_LONG, 0, filter.byteSize() / 8);
      program.set(ADDRESS, 8, filter);
      call("prctl", NO_NEW_PRIVILEGES, 1, 0, 0);
      call("seccomp", 1, 1, program.address(), 0);
    }
  }

  private static long step(int code, int ifTrue, int ifFalse, int operand) {
    return code | (long) ifTrue << 16 | (long) ifFalse << 24 | (long) operand << 32;
  }

  private static void limitFiles(int count) throws Throwable {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment limits = arena.allocate(16, 8);
      call("prlimit", 0, OPEN_FILES, 0, limits.address());
      limits.set(JAVA_LONG, 0, count);
      call("prlimit", 0, OPEN_FILES, limits.address(), 0);
    }
  }

  private static void call(String name, long a, long b, long c, long d) throws Throwable {
    Linker linker = Linker.nativeLinker();
    var shape =
        FunctionDescriptor.of(
            JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    var syscall = linker.downcallHandle(linker.defaultLookup().findOrThrow("syscall"), shape);
    if ((long) syscall.invokeExact((long) CALLS.get(name), a, b, c, d, 0L) != 0) {
      throw new UnsupportedOperationException("the system refused " + name);
    }
  }
}
