package io.plinth.itest.faults;

import static io.plinth.itest.faults.Edit.delete;
import static io.plinth.itest.faults.Edit.put;
import static io.plinth.itest.faults.Edit.undone;
import static io.plinth.itest.faults.Step.checkpoint;
import static io.plinth.itest.faults.Step.commit;
import static io.plinth.itest.faults.Step.insert;
import static io.plinth.itest.faults.Step.rewrite;
import static io.plinth.itest.faults.Step.rollback;
import static io.plinth.itest.faults.Step.sql;

import io.plinth.api.FileKind;
import io.plinth.api.Settings.Synchronous;
import io.plinth.tck.IoCall;
import io.plinth.tck.Operation;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What an application does while things go wrong. */
enum Workload {
  CREATE {
    @Override
    List<Step> preparation(Config config) {
      return List.of();
    }

    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(commit(new Edit.Create("main"), put(1, 4, 300)), insert(5, 1500));
    }
  },

  COMMIT {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          commit(put(10, 30, 300)), insert(3, 100), commit(delete(5, 9), put(1, 2, 1500)));
    }
  },

  SAVEPOINT {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          commit(put(1, 6, 200), undone(put(4, 40, 400), delete(1, 3)), put(20, 22, 100)),
          rollback(put(1, 30, 500)),
          insert(7, 100));
    }
  },

  /** More than a journal gathers in memory: 4 MB for a rollback journal, and 1 MB for a log. */
  SPILL {
    @Override
    List<Step> preparation(Config config) {
      return List.of(commit(new Edit.Create("main"), put(1, rows(config), 60_000)));
    }

    @Override
    List<Step> steps(Config config, Random random) {
      int rows = rows(config);
      return List.of(
          commit(put(1, rows, 60_000), undone(put(1, 8, 50_000)), put(2, 3, 60_000)),
          rollback(put(1, rows, 59_000)),
          insert(1, 100));
    }

    private int rows(Config config) {
      return config.wal() ? 24 : 76;
    }

    // A second segment is sealed, or a frame is rewritten in place.
    @Override
    boolean isEvidence(IoCall call, Config config) {
      return call.operation() == Operation.WRITE
          && (config.wal()
              ? call.kind() == FileKind.LOG && (call.length() == 65_536 || config.async())
              : call.kind() == FileKind.JOURNAL && call.offset() > 4_000_000);
    }
  },

  VACUUM {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(commit(delete(3, 20)), rewrite("vacuum"), insert(4, 2500));
    }

    @Override
    boolean isEvidence(IoCall call, Config config) {
      return resizesDatabase(call);
    }
  },

  PAGE_SIZE {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          rewrite("pragma page_size=4096; vacuum"),
          commit(put(2, 3, 900)),
          rewrite("pragma page_size=512; vacuum"),
          insert(4, 100));
    }

    @Override
    boolean suits(Config config) {
      return !config.wal();
    }

    @Override
    boolean isEvidence(IoCall call, Config config) {
      return resizesDatabase(call);
    }
  },

  AUTO_VACUUM {
    @Override
    List<Step> preparation(Config config) {
      return List.of(
          commit(new Edit.Create("main"), put(1, 24, 300)), sql("pragma auto_vacuum=full; vacuum"));
    }

    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(commit(delete(2, 15)), commit(put(30, 33, 700)), commit(delete(16, 32)));
    }

    @Override
    boolean isEvidence(IoCall call, Config config) {
      return resizesDatabase(call) || config.async();
    }
  },

  ATTACHED {
    @Override
    List<Step> preparation(Config config) {
      return List.of(
          commit(new Edit.Create("main"), new Edit.Create("aux")),
          commit(put(1, 12, 300), new Edit.Put("aux", 1, 12, 300)));
    }

    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          commit(put(8, 14, 300), new Edit.Put("aux", 5, 15, 200)),
          insert(2, 100),
          commit(put(1, 1, 100), new Edit.Put("aux", 1, 1, 100)));
    }

    @Override
    boolean isEvidence(IoCall call, Config config) {
      return call.kind() == (config.wal() ? FileKind.LOG : FileKind.SUPER_JOURNAL);
    }
  },

  /** The main database's journal is in use before the super-journal is made. */
  ATTACHED_SPILL {
    @Override
    List<Step> preparation(Config config) {
      return ATTACHED.preparation(config);
    }

    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(commit(put(8, 82, 60_000), new Edit.Put("aux", 5, 15, 200)));
    }

    @Override
    boolean suits(Config config) {
      return !config.wal();
    }
  },

  /** Each commit also counts itself in a TEMP and a memory table, which must keep in step. */
  BESIDE_MEMORY {
    @Override
    List<Step> preparation(Config config) {
      return ATTACHED.preparation(config);
    }

    // The engine commits the TEMP table after the main file, and before an attached one.
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          Step.counted(new Edit.Put("aux", 10, 20, 300)),
          Step.counted(new Edit.Put("aux", 5, 6, 50)),
          Step.counted(new Edit.Put("aux", 1, 2, 1500)));
    }

    @Override
    String pragmas() {
      return "attach ':memory:' as memory; create table memory.tally as select 0 n;"
          + " create temp table tally as select 0 n";
    }
  },

  /** The attached file has a log if the main one has none, and the other way round. */
  MIXED_JOURNALS {
    @Override
    List<Step> preparation(Config config) {
      return ATTACHED.preparation(config);
    }

    @Override
    List<Step> steps(Config config, Random random) {
      return ATTACHED.steps(config, random);
    }

    // The model judges durability by the main file's journal alone. At FULL a log makes the last
    // commit durable, but the attached file's rollback journal does not.
    @Override
    boolean suits(Config config) {
      return !config.wal() || config.level() != Synchronous.FULL;
    }
  },

  /** The undone pages have left the engine's cache, and some of them are then written again. */
  SAVEPOINT_AFTER_SPILL {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          commit(put(1, 20, 350), undone(put(1, 30, 900), undone(delete(1, 30)), put(2, 9, 50))),
          commit(undone(put(25, 40, 1500)), put(25, 27, 1500)));
    }
  },

  /** Pages that were free before a transaction need no undoing. Those that it frees itself do. */
  FREE_PAGES {
    @Override
    List<Step> preparation(Config config) {
      return List.of(commit(new Edit.Create("main"), put(1, 16, 1500)), commit(delete(5, 16)));
    }

    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          rollback(delete(1, 2), put(5, 16, 1400)),
          commit(put(5, 9, 1500), delete(1, 6), undone(put(10, 18, 1500)), put(10, 14, 1300)),
          commit(delete(7, 12)),
          commit(put(1, 6, 1500)));
    }

    @Override
    String pragmas() {
      return "pragma secure_delete=off";
    }
  },

  /** The cursor keeps the connection's read transaction open across each failure. */
  OPEN_CURSOR {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          Client::openCursor,
          commit(put(10, 30, 300)),
          rollback(put(1, 20, 400)),
          insert(3, 100),
          Client::closeCursor,
          insert(4, 100));
    }
  },

  /** After each, the next commit restarts the log over the old frames. */
  CHECKPOINTS {
    @Override
    List<Step> steps(Config config, Random random) {
      List<Step> steps = new ArrayList<>();
      for (String mode : List.of("passive", "full", "restart", "truncate")) {
        steps.addAll(List.of(insert(1, 200), commit(put(1, 12, 250)), checkpoint(mode)));
      }
      steps.add(insert(2, 100));
      return steps;
    }
  },

  /** Enough synced commits for zeros to be written ahead of the log, and then overwritten. */
  PREALLOCATED_LOG {
    @Override
    List<Step> steps(Config config, Random random) {
      return IntStream.range(0, 13).mapToObj(i -> insert(1 + i, 100)).toList();
    }

    @Override
    boolean suits(Config config) {
      return config.wal()
          && config.level().atLeast(Synchronous.FULL)
          && config.medium() == Config.Medium.PLAIN;
    }

    @Override
    boolean isEvidence(IoCall call, Config config) {
      return call.operation() == Operation.WRITE
          && call.kind() == FileKind.LOG
          && call.length() == 64 << 10;
    }
  },

  LOG_RESTART {
    @Override
    List<Step> steps(Config config, Random random) {
      return IntStream.range(0, 8).mapToObj(i -> commit(put(1 + i, 4 + i, 300))).toList();
    }

    @Override
    String pragmas() {
      return "pragma wal_autocheckpoint=8; pragma journal_size_limit=6000";
    }
  },

  BACKGROUND_CHECKPOINT {
    @Override
    List<Step> steps(Config config, Random random) {
      return IntStream.range(0, 14).mapToObj(i -> commit(put(1 + i, 18 + i, 900))).toList();
    }

    @Override
    String pragmas() {
      return "pragma wal_autocheckpoint=101";
    }

    @Override
    boolean isEvidence(IoCall call, Config config) {
      return Thread.currentThread().getName().equals("plinth-wal-checkpoint")
          || config.async()
          || config.medium() == Config.Medium.NOLOCK;
    }
  },

  CONVERSION {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          insert(1, 200),
          Client::convert,
          commit(put(2, 9, 250)),
          Client::convert,
          commit(put(1, 3, 100)));
    }
  },

  /** Between transactions, and in the midst of one. */
  HOT_SWAP {
    @Override
    List<Step> steps(Config config, Random random) {
      return List.of(
          commit(put(1, 5, 200)),
          client -> client.machine.swap(),
          commit(put(4, 9, 250), (client, _) -> client.machine.swap(), put(20, 21, 100)),
          insert(2, 100));
    }
  },

  RANDOM {
    @Override
    List<Step> steps(Config config, Random random) {
      return Stream.generate(() -> step(random)).limit(12).toList();
    }

    private Step step(Random random) {
      int first = random.nextInt(1, 40);
      Edit edit = put(first, first + random.nextInt(12), random.nextInt(1, 1500));
      Edit removal = delete(first / 2 + 1, first + 5);
      return switch (random.nextInt(12)) {
        case 0 -> rewrite("vacuum");
        case 1 -> rollback(edit);
        case 2 -> commit(put(first, first, 50), undone(edit, removal));
        case 3 -> checkpoint(random.nextBoolean() ? "passive" : "truncate");
        case 4 -> Client::close;
        case 5 -> Client::convert;
        case 6 -> sql("pragma locking_mode=" + (random.nextBoolean() ? "exclusive" : "normal"));
        case 7, 8 -> commit(removal, put(first, first, 50));
        default -> commit(edit);
      };
    }

    @Override
    String pragmas() {
      return "pragma wal_autocheckpoint=30; pragma journal_size_limit=9000";
    }
  };

  /** Makes the database that the workload starts from. */
  List<Step> preparation(Config config) {
    return List.of(commit(new Edit.Create("main"), put(1, 24, 300)));
  }

  abstract List<Step> steps(Config config, Random random);

  boolean suits(Config config) {
    return config.wal() || !Set.of(CHECKPOINTS, LOG_RESTART, BACKGROUND_CHECKPOINT).contains(this);
  }

  /** Recognizes a call which shows that the workload reached what it is there for. */
  boolean isEvidence(IoCall call, Config config) {
    return call.operation() == Operation.WRITE && call.kind() == FileKind.DATABASE;
  }

  private static boolean resizesDatabase(IoCall call) {
    return call.operation() == Operation.TRUNCATE && call.kind() == FileKind.DATABASE;
  }

  String pragmas() {
    return "pragma wal_autocheckpoint=1000";
  }

  int pageSize() {
    return spills() ? 65_536 : 1024;
  }

  boolean spills() {
    return this == SPILL || this == ATTACHED_SPILL;
  }

  boolean attached() {
    return Set.of(ATTACHED, ATTACHED_SPILL, BESIDE_MEMORY, MIXED_JOURNALS).contains(this);
  }

  /** Whether a commit to both files is atomic. As in SQLite, that takes two rollback journals. */
  boolean atomic(Config config) {
    return !config.wal() && this != MIXED_JOURNALS;
  }

  List<String> schemas() {
    return attached() ? List.of("main", "aux") : List.of("main");
  }
}
