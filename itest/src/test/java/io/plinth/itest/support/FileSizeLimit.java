package io.plinth.itest.support;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;

/**
 * A full disk for both drivers that needs no privilege: while this is open, no file can be written
 * beyond a size, as under {@code ulimit -f}. It binds the whole process, so use it in a child JVM.
 */
public final class FileSizeLimit implements AutoCloseable {
  private static final int RLIMIT_FSIZE = 1;
  private static final MethodHandle GET = function("getrlimit");
  private static final MethodHandle SET = function("setrlimit");

  private final MemorySegment limits = Arena.ofAuto().allocate(JAVA_LONG, 2);
  private final long before;

  public FileSizeLimit(long bytes) {
    call(GET);
    before = limits.get(JAVA_LONG, 0);
    set(bytes);
  }

  /** Whether a result code's name is one that a write beyond the limit may give. */
  public static boolean struck(String outcome) {
    return outcome.equals("SQLITE_FULL") || outcome.equals("SQLITE_IOERR_WRITE");
  }

  private static MethodHandle function(String name) {
    Linker linker = Linker.nativeLinker();
    return linker.downcallHandle(
        linker.defaultLookup().findOrThrow(name),
        FunctionDescriptor.of(JAVA_INT, JAVA_INT, ADDRESS));
  }

  private void set(long bytes) {
    limits.set(JAVA_LONG, 0, bytes);
    call(SET);
  }

  private void call(MethodHandle function) {
    int status;
    try {
      status = (int) function.invokeExact(RLIMIT_FSIZE, limits);
    } catch (Throwable e) {
      throw new IllegalStateException("cannot reach the limit on file sizes", e);
    }
    if (status != 0) {
      throw new IllegalStateException("the system refused a limit on file sizes");
    }
  }

  @Override
  public void close() {
    set(before);
  }
}
