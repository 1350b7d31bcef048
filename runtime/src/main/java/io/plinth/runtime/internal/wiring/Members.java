package io.plinth.runtime.internal.wiring;

import io.plinth.api.Settings;
import io.plinth.runtime.internal.uri.Warnings;
import io.plinth.runtime.internal.wiring.Database.Member;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The sessions of one database. Thread-safe. */
final class Members {
  private static final Logger LOG = LoggerFactory.getLogger(Members.class);
  private static final int SUSPICIOUSLY_MANY = 500;

  private final Set<Member> all = ConcurrentHashMap.newKeySet();

  /** Those that have finished opening. The file and the parameters are theirs. */
  private final Set<Member> admitted = ConcurrentHashMap.newKeySet();

  private volatile Settings lastToLeave = Settings.DEFAULT;

  void add(Member member) {
    all.add(member);
  }

  /** Called before the member leaves the stack that it has entered to open. */
  void admit(Member member) {
    admitted.add(member);
  }

  void remove(Member member) {
    lastToLeave = member.settings();
    admitted.remove(member);
    all.remove(member);
  }

  List<Member> list() {
    return List.copyOf(all);
  }

  int size() {
    return all.size();
  }

  boolean isEmpty() {
    return all.isEmpty();
  }

  boolean anyAdmitted() {
    return !admitted.isEmpty();
  }

  /** The settings of the session that left most recently. */
  Settings lastToLeave() {
    return lastToLeave;
  }

  /** The caller holds no lock, since a log appender may be opening a database. */
  void warnIfLeaking(String path) {
    if (all.size() >= SUSPICIOUSLY_MANY) {
      Warnings.once(
          LOG,
          "%s has %d open connections. One that is never closed keeps its memory for good"
              .formatted(path, SUSPICIOUSLY_MANY));
    }
  }
}
