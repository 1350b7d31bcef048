package io.plinth.itest.differential;

import static io.plinth.itest.Sql.upTo;

import io.plinth.itest.differential.Step.Kind;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** Makes a case from a seed. Each schema has a table {@code t(id, v, b)}, with an index on v. */
final class Generator {
  private static final int STEPS = 70;

  private final SplittableRandom random;
  private int connection;
  private int userVersion = 1;

  private Generator(long seed) {
    random = new SplittableRandom(seed);
  }

  static Case of(long seed) {
    return new Generator(seed).next();
  }

  private Case next() {
    int connections = random.nextInt(2, 4);
    List<Step> steps = new ArrayList<>();
    while (steps.size() < STEPS) {
      connection = random.nextInt(3) == 0 ? random.nextInt(connections) : connection;
      steps.add(step());
    }
    return new Case(
        journal(),
        journal(),
        pick("none", "none", "full", "incremental"),
        random.nextBoolean() ? 1024 : 4096,
        steps);
  }

  private Step step() {
    return switch (random.nextInt(32)) {
      case 0, 1, 2, 3, 4, 5, 6 -> statement(write());
      case 7, 8, 9 -> statement(query(schema()));
      case 10, 11 -> statement(failing());
      case 12, 13 ->
          step(Kind.BOUNDARY, pick("begin", "begin", "begin immediate", "begin exclusive"));
      case 14, 15, 16 -> step(Kind.BOUNDARY, pick("commit", "commit", "rollback"));
      case 17, 18, 19 ->
          step(
              Kind.SQL,
              pick("savepoint", "savepoint", "rollback to", "rollback to", "release")
                  + pick(" a", " a", " b"));
      case 20 -> step(Kind.OPEN_CURSOR, "select id, v from " + schema() + ".t order by id");
      case 21 -> step(Kind.NEXT_ROW, "");
      case 22 -> step(random.nextBoolean() ? Kind.NEXT_ROW : Kind.CLOSE_CURSOR, "");
      case 23 -> step(Kind.JDBC_BEGIN, "");
      case 24, 25 ->
          step(pick(Kind.JDBC_COMMIT, Kind.JDBC_ROLLBACK, Kind.JDBC_END, Kind.JDBC_END), "");
      case 26, 27, 28 -> step(Kind.SQL, pragma());
      case 29 -> statement(definition());
      case 30 ->
          step(
              Kind.ON_FULL_DISK,
              "insert into %s.t values(null, 0, zeroblob(%d))"
                  .formatted(file(), Replay.DISK * 5 / 4));
      default -> random.nextBoolean() ? step(Kind.CLOSE, "") : step(Kind.ALONE, alone());
    };
  }

  private Step step(Kind kind, String sql) {
    return new Step(connection, kind, sql);
  }

  private Step statement(String sql) {
    return step(random.nextBoolean() ? Kind.SQL : Kind.PREPARED, sql);
  }

  /** There are few different statements, so that a prepared one runs again. */
  private String write() {
    String table = schema() + ".t";
    return switch (random.nextInt(7)) {
      case 0 -> "insert into " + table + " values(null, 1, 'small') returning id";
      case 1, 2 ->
          "replace into %s select i * %d, i, printf('%%.*c', %d, char(64 + i)) from %s"
              .formatted(table, pick(1, 3), pick(300, 5000), upTo(20));
      case 3 -> "update " + table + " set v = v + 1, b = substr(b, 2) || 'z' where id % 2";
      case 4 -> "delete from " + table + pick("", " where id % 3", " where id > 8", " where 0");
      default -> "replace into " + table + " select * from " + schema() + ".t where id < 16";
    };
  }

  static String query(String schema) {
    return "select count(*), total(id * v), total(length(b) * unicode(b)), max(substr(b, -3)) from "
        + schema
        + ".t";
  }

  private String failing() {
    String table = schema() + ".t";
    return pick(
        "insert or %s into %s select 100 + i %% 15, i, zeroblob(2000) from %s"
            .formatted(pick("abort", "fail", "rollback"), table, upTo(20)),
        "update " + table + " set b = zeroblob(3000), v = iif(id > 6, null, v)",
        "update " + table + " set v = abs(-9223372036854775801 - id)",
        "select * from absent",
        "select * from " + schema() + ".u");
  }

  private String definition() {
    String table = schema() + ".u";
    return pick(
        "create table if not exists " + table + " as select * from main.t",
        "drop table if exists " + table,
        "vacuum " + file());
  }

  private String pragma() {
    return "pragma "
        + pick("", "main.", "aux.")
        + pick(
            "wal_checkpoint(" + pick("passive", "full", "restart", "truncate") + ")",
            "journal_mode",
            "journal_mode=wal",
            "locking_mode" + pick("", "=normal"),
            "journal_size_limit" + pick("", "=0", "=20000"),
            "wal_autocheckpoint" + pick("", "=0", "=8"),
            "max_page_count=" + pick(30, 120, 1_000_000),
            "incremental_vacuum",
            "user_version" + pick("", "=" + newUserVersion()),
            pick("page_count", "freelist_count", "quick_check"));
  }

  private int newUserVersion() {
    userVersion++;
    return userVersion;
  }

  private String alone() {
    return pick(
            "pragma %s.journal_mode=" + journal(),
            "pragma %1$s.locking_mode=exclusive; pragma %1$s.user_version=1")
        .formatted(file());
  }

  private String journal() {
    return pick("wal", "wal", "wal", "delete", "delete", "truncate", "persist");
  }

  private String file() {
    return pick("main", "main", "aux");
  }

  private String schema() {
    return pick("main", "main", "main", "aux", "aux", "temp", "memory");
  }

  @SafeVarargs
  private <T> T pick(T... choices) {
    return choices[random.nextInt(choices.length)];
  }
}
