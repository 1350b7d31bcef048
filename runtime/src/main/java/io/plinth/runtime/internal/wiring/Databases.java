package io.plinth.runtime.internal.wiring;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Follower;
import io.plinth.api.Provider;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.ProgressListener;
import io.plinth.runtime.internal.wiring.StackPlan.Mode;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The open databases of a runtime. Connections with the same file and modules share one. */
public final class Databases {
  private record Key(
      String path,
      List<String> vfs,
      @Nullable String lock,
      @Nullable String journal,
      boolean immutable,
      boolean powersafe) {
    // The JDK would generate these two at the first connection, which takes milliseconds.
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Key that
          && path.equals(that.path)
          && vfs.equals(that.vfs)
          && Objects.equals(lock, that.lock)
          && Objects.equals(journal, that.journal)
          && immutable == that.immutable
          && powersafe == that.powersafe;
    }

    @Override
    public int hashCode() {
      return path.hashCode();
    }
  }

  /** A new session, whether opening it created the file, and whether it may only read. */
  public record Joined<M>(M member, boolean created, boolean readOnly) {}

  private final Registry registry;
  private final ProgressListener progress;

  /** The database that a new connection would join. */
  private final Map<Key, Database> joinable = new HashMap<>();

  private final Map<Database, Key> all = new LinkedHashMap<>();

  public Databases(Registry registry, ProgressListener progress) {
    this.registry = registry;
    this.progress = progress;
  }

  public synchronized List<Database> list() {
    return List.copyOf(all.keySet());
  }

  /** Adds a session to the database that serves a plan, opening that if need be. */
  public <M extends Database.Member> Joined<M> join(
      StackPlan plan,
      String path,
      List<String> mounted,
      boolean inFlight,
      Function<Database, M> create)
      throws StorageException {
    Key key =
        new Key(
            path, mounted, plan.lock(), plan.customJournal(), plan.immutable(), plan.powersafe());
    while (true) {
      Database database;
      M member;
      synchronized (this) {
        database = joinable.computeIfAbsent(key, _ -> new Database(path, plan, registry, progress));
        all.put(database, key);
        member = create.apply(database);
        database.add(member);
      }
      Joined<M> joined;
      try {
        joined = admit(database, member, plan, inFlight);
      } catch (Throwable failure) {
        try {
          leave(database, member);
        } catch (StorageException second) {
          failure.addSuppressed(second);
        }
        throw failure;
      }
      if (joined != null) {
        database.members.warnIfLeaking(path);
        return joined;
      }
      synchronized (this) {
        joinable.remove(key, database);
      }
      leave(database, member);
    }
  }

  /** Returns null if the file that the others have open will not do for this session. */
  private <M extends Database.Member> @Nullable Joined<M> admit(
      Database database, M member, StackPlan plan, boolean inFlight) throws StorageException {
    if (database.gone()) {
      return null;
    }
    if (plan.mode() != Mode.RO) {
      database.expectWriter();
    }
    Database.Entered entered = database.enterToOpen(plan, inFlight);
    if (entered == null) {
      return null;
    }
    try {
      Stack stack = entered.stack();
      if (!entered.first() && stack.file.moved()) {
        return null;
      }
      if (!entered.first()) {
        for (String name : registry.secrets(Provider.class)) {
          requireSameSecret(database, name, plan.uri().parameters().get(name));
        }
        if (plan.mode() == Mode.NEW) {
          throw cannotOpen(database.path, "it exists already");
        }
        if (plan.follower() != null && !database.follower.isFilled()) {
          for (String name : registry.parameters(Follower.class)) {
            plan.uri().parameter(name).ifPresent(value -> database.parameters.set(name, value));
          }
        }
        agreeOnParameters(database, stack, plan);
        if (plan.mode() != Mode.RO) {
          stack.allowWriting();
        }
      }
      database.members.admit(member);
      return new Joined<>(
          member, entered.first() && stack.created, plan.mode() == Mode.RO || !stack.writable);
    } finally {
      database.leave();
    }
  }

  /** Module parameters belong to the shared stack, so a later connection's must change it. */
  private void agreeOnParameters(Database database, Stack stack, StackPlan plan)
      throws StorageException {
    for (String name : registry.parameters()) {
      String value = plan.uri().parameters().get(name);
      if (value == null || database.parameters.has(name, value)) {
        continue;
      }
      if (stack.volume.control(name, value).isEmpty()) {
        // A value that is a URL may have a password in it.
        throw new StorageException(
            ResultCode.CANTOPEN,
            ("cannot open %s with %s=%s: it is open in this process with another value, and its"
                    + " connections share their modules")
                .formatted(database.path, name, value.matches("[\\w.-]*") ? value : "..."));
      }
      database.parameters.set(name, value);
    }
  }

  private static void requireSameSecret(Database database, String name, @Nullable String value)
      throws StorageException {
    byte[] known = database.parameters.parameter(name).orElse("").getBytes(StandardCharsets.UTF_8);
    if (!MessageDigest.isEqual(
        value == null ? new byte[0] : value.getBytes(StandardCharsets.UTF_8), known)) {
      throw cannotOpen(
          database.path, "its " + name + " is missing, or is not the one that it is open with");
    }
  }

  public void leave(Database database, Database.Member member) throws StorageException {
    database.members.remove(member);
    try {
      database.closeIfUnused();
    } finally {
      synchronized (this) {
        if (database.unused() && database.isShut()) {
          joinable.remove(all.remove(database), database);
        }
      }
    }
  }
}
