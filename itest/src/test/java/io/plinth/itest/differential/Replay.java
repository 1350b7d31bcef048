package io.plinth.itest.differential;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;

import io.plinth.itest.Sql;
import io.plinth.itest.support.Driver;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Predicate;

/** Runs a case on one driver, in a folder that it leaves empty. */
final class Replay {
  /** The most bytes that a file can have while the disk is full. */
  static final int DISK = 2 << 20;

  private static final String TABLE =
      "create table %1$s.t(id integer primary key, v not null, b); create index %1$s.by_v on t(v);"
          + " insert into %1$s.t select i, i, printf('%%.*c', 700, 'a') from "
          + upTo(12);

  /** What a replay may leave out, to find whether that is the cause of a difference. */
  enum Without {
    NOTHING,
    /** Checkpoints, and rollbacks to savepoints. */
    LOG_MOVES_WITHOUT_CHANGE,
    AUTOMATIC_CHECKPOINTS,
    SPILLS
  }

  private final Without without;
  private final Driver driver;
  private final Path folder;
  private final Map<Integer, Actor> actors = new TreeMap<>();
  private boolean converted;

  private Replay(Driver driver, Path folder, Without without) {
    this.without = without;
    this.driver = driver;
    this.folder = folder;
  }

  /** Returns a line for each step, and a last one for what stock then finds in the files. */
  static List<String> of(Case given, Driver driver, Path parent, Without without) {
    try {
      Path folder = Files.createTempDirectory(parent, "case");
      List<String> lines = new Replay(driver, folder, without).play(given);
      for (String name : Sql.filesIn(folder)) {
        Files.delete(folder.resolve(name));
      }
      Files.delete(folder);
      return lines;
    } catch (IOException | SQLException e) {
      throw new IllegalStateException("cannot replay " + given + " " + given.steps(), e);
    }
  }

  private List<String> play(Case given) throws SQLException {
    create("main", given.journal(), given);
    create("aux", given.auxJournal(), given);
    List<String> lines = new ArrayList<>();
    for (Step step : given.steps()) {
      lines.add(Actor.attempt(() -> perform(step, given)));
    }
    lines.add(Actor.attempt(() -> close(_ -> true)) + contents("main") + contents("aux"));
    return lines;
  }

  private void create(String file, String journal, Case given) throws SQLException {
    try (Connection c = Sql.stock(folder.resolve(file), "synchronous=off")) {
      run(c, "pragma page_size=" + given.pageSize() + "; pragma auto_vacuum=" + given.autoVacuum());
      run(c, TABLE.formatted("main") + "; pragma journal_mode=" + journal);
    }
  }

  private String contents(String file) throws SQLException {
    try (Connection c = Sql.stock(folder.resolve(file), "synchronous=off&busy_timeout=0")) {
      return Actor.attempt(
          () ->
              "; "
                  + file
                  + " is "
                  + one(c, "pragma integrity_check")
                  + " "
                  + one(c, "pragma journal_mode")
                  + " "
                  + one(c, Generator.query("main")));
    }
  }

  private String perform(Step step, Case given) throws SQLException {
    if (step.kind() == Step.Kind.CLOSE) {
      return closeSome(number -> number == step.connection());
    }
    if ((without == Without.LOG_MOVES_WITHOUT_CHANGE
            && step.sql().matches(".*wal_checkpoint.*|rollback to.*"))
        || (!checkpointsByItself() && step.sql().contains("wal_autocheckpoint"))) {
      return "left out";
    }
    if (step.kind() == Step.Kind.ALONE) {
      closeSome(number -> number != step.connection());
    }
    if (!actors.containsKey(step.connection())) {
      actors.put(step.connection(), new Actor(driver, connect(given)));
    }
    Actor actor = actors.get(step.connection());
    String sql = step.sql();
    boolean asks =
        sql.contains("journal_mode") || sql.contains("wal_checkpoint") || sql.contains("=normal");
    boolean mayLeaveWal = step.kind() == Step.Kind.ALONE && sql.contains("journal_mode=");
    if (mayLeaveWal || (converted && (asks || step.kind() == Step.Kind.ON_FULL_DISK))) {
      actor.readHeaders();
    }
    converted |= sql.contains("journal_mode=");
    String result = actor.perform(step);
    if (sql.contains("journal_mode=") && result.startsWith("SQLITE_")) {
      actor.readHeaders(); // Until then stock reports a mode that it has taken back.
    }
    return result;
  }

  private boolean checkpointsByItself() {
    return without != Without.LOG_MOVES_WITHOUT_CHANGE && without != Without.AUTOMATIC_CHECKPOINTS;
  }

  private Connection connect(Case given) throws SQLException {
    Connection c =
        driver.connect(
            "file:" + folder.resolve("main") + "?busy_timeout=0&jdbc.get_generated_keys=false");
    try {
      run(c, "attach '" + folder.resolve("aux") + "' as aux; attach ':memory:' as memory");
      run(
          c,
          TABLE.formatted("temp")
              + ";"
              + TABLE.formatted("memory")
              + "; pragma wal_autocheckpoint="
              + (checkpointsByItself() ? 100 : 0));
      Map<String, String> journals = Map.of("main", given.journal(), "aux", given.auxJournal());
      for (String schema : List.of("main", "aux")) {
        // The cache is so small that most writes spill.
        int cache = without == Without.SPILLS ? 100_000 : 5;
        run(c, "pragma %1$s.synchronous=off; pragma %1$s.cache_size=%2$d".formatted(schema, cache));
        if (!journals.get(schema).equals("wal")
            && one(c, "pragma " + schema + ".journal_mode").equals("delete")) {
          run(c, "pragma " + schema + ".journal_mode=" + journals.get(schema));
        }
      }
      return c;
    } catch (SQLException e) {
      c.close();
      throw e;
    }
  }

  /** See {@link Allowed#LOG_STAYS}. */
  private String closeSome(Predicate<Integer> which) throws SQLException {
    if (converted && actors.keySet().stream().anyMatch(which)) {
      for (int number : actors.keySet().stream().filter(which.negate()).toList()) {
        actors.get(number).readHeaders();
      }
    }
    return close(which);
  }

  private String close(Predicate<Integer> which) throws SQLException {
    for (int number : actors.keySet().stream().filter(which).toList()) {
      actors.remove(number).close();
    }
    return "closed";
  }
}
