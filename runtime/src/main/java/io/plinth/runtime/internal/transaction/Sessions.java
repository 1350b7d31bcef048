package io.plinth.runtime.internal.transaction;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.wiring.CodecChoice;
import io.plinth.runtime.internal.wiring.Databases;
import io.plinth.runtime.internal.wiring.FollowerSlot;
import io.plinth.runtime.internal.wiring.StackPlan;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Opens sessions, and commits several together. */
public final class Sessions {
  private Sessions() {}

  /** Opens a session, as {@link io.plinth.runtime.internal.DriverRuntime#connect} describes. */
  public static DriverSession open(
      Databases databases,
      StackPlan plan,
      String path,
      List<String> mounted,
      @Nullable CodecChoice codec,
      @Nullable DriverSession sibling)
      throws StorageException {
    AtomicInteger openTogether =
        sibling == null ? new AtomicInteger() : ((PageSession) sibling).transaction.openTogether;
    PageSession session =
        new PageSession(
            databases.join(
                plan,
                path,
                mounted,
                openTogether.get() > 0,
                each -> new Transaction(databases, each, openTogether)),
            plan);
    Transaction transaction = session.transaction;
    FollowerSlot slot = transaction.database.follower;
    String follower = plan.follower();
    transaction.codec = codec;
    try {
      if (codec != null && (provesKey(session) || slot.codec == null)) {
        slot.codec = codec;
      }
      if (follower != null) {
        session.onStack(stack -> slot.fill(stack, follower, CommitFeed::start));
      }
      return session;
    } catch (StorageException e) {
      try (session) {
        throw e;
      }
    }
  }

  /**
   * Reads the first page, so that a wrong key is refused. Returns false if the file is locked; the
   * first transaction then checks the key.
   */
  private static boolean provesKey(PageSession session) throws StorageException {
    try {
      // Not the session's own beginRead, which would count as the caller's first look at a log.
      return session.call(
          () -> {
            session.transaction.beginRead(Deadline.NOW, Plain.READ);
            session.transaction.end();
            return true;
          });
    } catch (StorageException e) {
      if (e.code().isBusy()) {
        return false;
      }
      throw e;
    }
  }

  /** As {@link Session#commit(List)}. */
  public static void commit(List<Session> sessions) throws StorageException {
    if (sessions.size() > 1 && Set.copyOf(sessions).size() < sessions.size()) {
      throw new IllegalArgumentException("a session is listed twice");
    }
    try {
      TwoPhaseCommit.prepare(sessions).finish();
    } catch (StorageException e) {
      throw endAfter(sessions, e);
    }
    for (Session session : sessions) {
      ((PageSession) session).awaitFollower();
    }
  }

  /** In the public interface, a failed write ends the read transaction too. */
  static StorageException endAfter(List<Session> sessions, StorageException failure) {
    for (Session session : sessions) {
      Transaction each = ((PageSession) session).transaction;
      each.mutex.lock();
      try {
        var _ = each.abandon(failure);
      } finally {
        each.mutex.unlock();
      }
    }
    return failure;
  }

  /** Tells whether a session, or one that is attached together with it, is in a transaction. */
  public static boolean inFlight(@Nullable DriverSession session) {
    return session != null && ((PageSession) session).transaction.openTogether.get() > 0;
  }
}
