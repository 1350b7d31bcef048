package io.plinth.itest.damage;

import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.itest.Sql;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The files of a database that stock SQLite left in some state, for damage to start from. */
enum Sample {
  CLOSED(""),
  HOT_JOURNAL("-journal", ""),
  SUPER_JOURNAL("-journal", Sample.SUPER, ""),
  LOG("-wal", ""),
  /** Another process has the index open, so it is trusted and not rebuilt. */
  LIVE_INDEX("-shm", "-wal", "");

  static final String PATH = "/d/a.db";
  static final String SUPER = "-mj123456789";
  static final int PAGE = 512;

  /** The files, by what follows the database's name. The first is the most interesting. */
  private final String suffixes;

  Sample(String... suffixes) {
    this.suffixes = String.join(",", suffixes);
  }

  List<String> suffixes() {
    return List.of(suffixes.split(",", -1));
  }

  /** Returns a fresh copy of the files, by suffix. */
  Map<String, byte[]> files() {
    Map<String, byte[]> files = new LinkedHashMap<>();
    suffixes().forEach(suffix -> files.put(suffix, Originals.ALL.get(this).get(suffix).clone()));
    return files;
  }

  /** Returns a journal that ends with the name of a super-journal. */
  static byte[] naming(byte[] journal, String name) {
    byte[] text = name.getBytes(UTF_8);
    int start = Math.ceilDiv(journal.length, PAGE) * PAGE;
    byte[] named = Arrays.copyOf(journal, start + 4 + text.length + 16);
    ByteBuffer.wrap(named)
        .position(start)
        .putInt((1 << 30) / PAGE + 1)
        .put(text)
        .putInt(text.length)
        .putInt(0)
        .put(journal, 0, 8);
    Checksums.repairName(named);
    return named;
  }

  private static final class Originals {
    static final Map<Sample, Map<String, byte[]>> ALL = make();

    private static Map<Sample, Map<String, byte[]>> make() {
      try {
        Path folder = Files.createTempDirectory("plinth-wreck");
        Path file = folder.resolve("a.db");
        Map<Sample, Map<String, byte[]>> all = new EnumMap<>(Sample.class);
        try (Connection c = Sql.stock(file, "page_size=" + PAGE)) {
          run(c, "create table t as select i, zeroblob(200) b from " + upTo(24));
          all.put(CLOSED, read(file, CLOSED));
          run(c, "pragma cache_size=3; begin; update t set b = zeroblob(400)");
          Map<String, byte[]> hot = read(file, HOT_JOURNAL);
          all.put(HOT_JOURNAL, hot);
          all.put(
              SUPER_JOURNAL,
              Map.of(
                  "",
                  hot.get(""),
                  "-journal",
                  naming(hot.get("-journal"), PATH + SUPER),
                  SUPER,
                  (PATH + "-journal\0/d/b.db-journal\0").getBytes(UTF_8)));
          run(c, "rollback; pragma journal_mode=wal; update t set i = -i where i < 5");
          run(c, "insert into t values(0, zeroblob(900)); pragma user_version=1");
          run(c, "begin; update t set i = i + 100");
          all.put(LOG, read(file, LOG));
          all.put(LIVE_INDEX, read(file, LIVE_INDEX));
        }
        Files.delete(file);
        Files.delete(folder);
        return all;
      } catch (IOException | SQLException e) {
        throw new IllegalStateException("stock SQLite could not make the sample files", e);
      }
    }

    private static Map<String, byte[]> read(Path file, Sample sample) throws IOException {
      Map<String, byte[]> files = new HashMap<>();
      for (String suffix : sample.suffixes()) {
        files.put(suffix, Files.readAllBytes(Path.of(file + suffix)));
      }
      return files;
    }
  }
}
