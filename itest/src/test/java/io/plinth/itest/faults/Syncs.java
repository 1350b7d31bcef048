package io.plinth.itest.faults;

import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.Verdict;
import java.lang.StackWalker.StackFrame;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;

/** A hook that notes which lines of the product sync, and can leave out the syncs of one. */
final class Syncs implements IoHook {
  private static final Pattern PRODUCT =
      Pattern.compile("io\\.plinth\\.(journal|runtime|asyncio)\\..*");

  /** Methods that only pass on a sync which their caller decided on. */
  private static final Pattern FORWARDING =
      Pattern.compile(
          "Counters.*|DatabaseFile\\.sync|Output\\..*|JournalFile\\.sync|Log\\.syncAll");

  /** A line that asks for a sync, and what it syncs. */
  record Site(String method, String target, int line) {
    /** Stays the same when lines move. */
    String name() {
      return method + " " + target;
    }

    @Override
    public String toString() {
      return name() + " (line " + line + ")";
    }
  }

  private final Site skipped;
  private final Set<Site> seen = ConcurrentHashMap.newKeySet();

  /** Takes null to skip none. */
  Syncs(Site skipped) {
    this.skipped = skipped;
  }

  Set<Site> seen() {
    return seen;
  }

  @Override
  public Verdict before(IoCall call) {
    if (call.operation() != Operation.SYNC && call.operation() != Operation.SYNC_DIRECTORY) {
      return Verdict.PROCEED;
    }
    String target = call.kind() == null ? "folder" : call.kind().name().toLowerCase(Locale.ROOT);
    StackFrame frame =
        StackWalker.getInstance()
            .walk(frames -> frames.filter(each -> decides(each, call)).findFirst())
            .orElseThrow();
    Site site = new Site(method(frame), target, frame.getLineNumber());
    seen.add(site);
    return site.equals(skipped) ? Verdict.SKIP : Verdict.PROCEED;
  }

  /** {@code Log.sync} syncs the file for its callers, and the folder of its own accord. */
  private static boolean decides(StackFrame frame, IoCall call) {
    return PRODUCT.matcher(frame.getClassName()).matches()
        && !FORWARDING.matcher(method(frame)).matches()
        && !(method(frame).equals("Log.sync") && call.operation() == Operation.SYNC);
  }

  private static String method(StackFrame frame) {
    return frame.getClassName().replaceAll(".*\\.", "") + "." + frame.getMethodName();
  }
}
