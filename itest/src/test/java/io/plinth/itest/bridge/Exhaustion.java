package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A program that runs out of stack or heap while it uses a database. Each time it then closes the
 * connection, and requires the database to be sound and unlocked. Arguments: a driver and a kind.
 */
final class Exhaustion {
  static final String SURVIVED = "survived";

  enum Kind {
    /** Follows a cycle of parent links, with a query at each level. */
    RUNAWAY_RECURSION,
    /** Tries each kind of work at every distance from the end of the stack. */
    END_OF_STACK,
    /** Tries each kind of work with ever more free heap, starting from none. */
    END_OF_HEAP,
    STACK_IN_CALLBACKS,
    HEAP_IN_CALLBACKS
  }

  private interface Work {
    void on(Connection c) throws SQLException;
  }

  private static final List<Work> WORK =
      List.of(
          c -> one(c, "select sum(parent) from node"),
          c -> run(c, "update account set cents = cents + iif(id = 1, 1, -1)"),
          c -> {
            outcome(c, "rollback"); // The last attempt may have got half way.
            run(c, "begin immediate; update account set cents = cents + 1 where id = 1");
            run(c, "update account set cents = cents - 1 where id = 2; commit");
          });

  private final Driver driver;
  private final String name;
  private Object[] ballast;
  private int errors;

  private Exhaustion(Driver driver, String journal) {
    this.driver = driver;
    this.name = "file:" + journal + ".db?synchronous=off&busy_timeout=1000&journal_mode=" + journal;
  }

  static void main(String[] args) {
    Callable<String> program =
        () -> {
          for (String journal : List.of("wal", "delete")) {
            new Exhaustion(Driver.valueOf(args[0]), journal).suffer(Kind.valueOf(args[1]));
          }
          return SURVIVED;
        };
    try {
      System.out.println(Background.start(Thread.ofPlatform().stackSize(400_000), program).get());
    } catch (Exception | AssertionError e) {
      e.printStackTrace();
      Runtime.getRuntime().halt(1); // A wedged JVM might not get through its shutdown hooks.
    }
  }

  private void suffer(Kind kind) throws SQLException {
    try (Connection c = driver.connect(name)) {
      run(
          c,
          "create table node(id integer primary key, parent); insert into node values(1, 2), (2,"
              + " 1)");
      run(
          c,
          "create table account(id integer primary key, cents); insert into account values(1, 0),"
              + " (2, 0)");
    }
    for (Work trouble : troubles(kind)) {
      errors = 0;
      try (Connection bystander = driver.connect(name)) {
        one(bystander, "select * from node"); // So that the last close cannot tidy up.
        try (Connection c = driver.connect(name)) {
          trouble.on(c);
        }
        assertThat(errors).as("errors that the application met").isPositive();
        DatabaseFixture.assertUnlocked(bystander);
        try (Connection outsider = Driver.STOCK.connect(name)) {
          DatabaseFixture.assertUnlocked(outsider);
          assertThat(one(outsider, "select sum(cents) from account")).isEqualTo("0");
          assertThat(one(outsider, "pragma integrity_check")).isEqualTo("ok");
        }
      }
    }
  }

  private List<Work> troubles(Kind kind) {
    return switch (kind) {
      case RUNAWAY_RECURSION ->
          IntStream.range(0, DatabaseFixture.SOAK ? 200 : 8)
              .<Work>mapToObj(i -> c -> succeeds(each -> climb(each, 1, 7 * i), c))
              .toList();
      case END_OF_STACK ->
          WORK.stream().<Work>map(work -> c -> nearEndOfStack(warm(work, c), c)).toList();
      case END_OF_HEAP ->
          WORK.stream().<Work>map(work -> c -> nearEndOfHeap(warm(work, c), c)).toList();
      case STACK_IN_CALLBACKS -> inCallbacks(c -> climb(c, 1, 0));
      case HEAP_IN_CALLBACKS -> inCallbacks(_ -> fillHeap());
    };
  }

  /** A class whose initialiser overflows is lost for good, under any driver, so load them first. */
  private static Work warm(Work work, Connection c) throws SQLException {
    work.on(c);
    outcome(c, "select absent");
    assertThat(new Throwable().getStackTrace()).isNotEmpty(); // As logging any failure does.
    return work;
  }

  private boolean succeeds(Work work, Connection c) {
    try {
      work.on(c);
      return true;
    } catch (VirtualMachineError | SQLException | IllegalStateException e) {
      // sqlite-jdbc throws IllegalStateException when an overflow has cut its bookkeeping short.
      errors++;
      return false;
    } catch (IllegalArgumentException e) {
      // With no heap the JVM throws the same error object each time. A try-with-resources then
      // fails with this exception, because an error cannot suppress itself.
      if (!(e.getCause() instanceof OutOfMemoryError)) {
        throw e;
      }
      errors++;
      return false;
    }
  }

  /** The padding shifts the place where the stack ends. */
  private static int climb(Connection c, int id, int padding) throws SQLException {
    if (padding > 0) {
      return 1 + climb(c, id, padding - 1);
    }
    int parent;
    try (PreparedStatement select = c.prepareStatement("select parent from node where id = ?")) {
      select.setInt(1, id);
      try (ResultSet row = select.executeQuery()) {
        parent = row.getInt(1);
      }
    }
    return parent == 0 ? 0 : 1 + climb(c, parent, 0);
  }

  @SuppressWarnings("InfiniteRecursion") // It is meant to overflow.
  private boolean nearEndOfStack(Work work, Connection c) {
    try {
      if (nearEndOfStack(work, c)) {
        return true;
      }
    } catch (StackOverflowError end) {
      // The attempts start here, and go on as the stack unwinds.
    }
    return succeeds(work, c);
  }

  private void nearEndOfHeap(Work work, Connection c) {
    byte[][] crumbs = new byte[DatabaseFixture.SOAK ? 400 : 5][];
    Arrays.setAll(crumbs, i -> new byte[DatabaseFixture.SOAK ? 32 : 256 << i]);
    // Another thread may free some memory after the heap is full, so one filling may not do.
    for (int filling = 0; filling < 10 && errors == 0; filling++) {
      succeeds(_ -> fillHeap(), c);
      errors = 0;
      for (int i = 0; i < crumbs.length && !succeeds(work, c); i++) {
        crumbs[i] = null;
      }
    }
    ballast = null;
  }

  /** Throws OutOfMemoryError, and leaves the heap full. */
  private void fillHeap() {
    for (int size = 1 << 16; ; size /= 16) {
      try {
        while (true) {
          Object[] link = new Object[size];
          link[0] = ballast;
          ballast = link;
        }
      } catch (OutOfMemoryError e) {
        if (size == 1) {
          throw e;
        }
      }
    }
  }

  private List<Work> inCallbacks(Work failure) {
    return Stream.of(Callback.values())
        .<Work>map(callback -> c -> inCallback(callback, failure, c))
        .toList();
  }

  private void inCallback(Callback callback, Work failure, Connection c) throws SQLException {
    System.out.println(callback + " on " + name);
    AtomicBoolean armed = new AtomicBoolean();
    try (Connection other = driver.connect(name)) {
      // A callback may query its own connection only if it is a function.
      Connection queried = callback == Callback.FUNCTION ? c : other;
      warm(each -> climb(each, 0, 0), queried);
      callback.install(
          c,
          () -> {
            if (armed.getAndSet(false)) {
              errors++;
              try {
                failure.on(queried);
              } catch (SQLException e) {
                throw new IllegalStateException(e);
              }
            }
          });
      if (callback == Callback.BUSY_HANDLER) {
        run(other, "begin immediate");
      }
      armed.set(true);
      try {
        run(c, "update account set cents = cents + iif(id = 1, 1, -1) where " + callback.condition);
      } catch (VirtualMachineError | SQLException | IllegalStateException e) {
        // Whether the error gets out of the callback is sqlite-jdbc's affair.
      }
      ballast = null;
    }
  }
}
