package io.plinth.itest.faults;

import io.plinth.api.Settings.Synchronous;
import io.plinth.tck.SimulatedDisk;
import java.util.ArrayList;
import java.util.List;

/** The settings that a guarantee depends on. The codec is given by its URI parameters. */
record Config(String journal, Synchronous level, Medium medium, String codec) {
  static final List<String> JOURNALS = List.of("delete", "truncate", "persist", "wal");

  enum Medium {
    PLAIN("vfs=faulty&base=sim"),
    /** A write may ruin its whole block, and the database is told so. */
    FRAGILE("vfs=faulty&base=sim&psow=0"),
    /** Halted, so that everything between two flushes is one batch, and can be merged. */
    ASYNC("vfs=async&base=faulty,sim&async_halt=now"),
    /** With no locks and no shared memory, so that a log's index is private. */
    NOLOCK("vfs=nolock&base=faulty,sim");

    final String parameters;

    Medium(String parameters) {
      this.parameters = parameters;
    }
  }

  Config(String journal, Synchronous level, Medium medium) {
    this(journal, level, medium, "");
  }

  static Config of(String journal, Synchronous level) {
    return new Config(journal, level, Medium.PLAIN);
  }

  static List<Config> all() {
    List<Config> all = new ArrayList<>();
    for (String journal : JOURNALS) {
      for (Synchronous level : Synchronous.values()) {
        for (Medium medium : Medium.values()) {
          // A fragile block matters only to a power cut, against which OFF promises nothing.
          if (level != Synchronous.OFF || medium != Medium.FRAGILE) {
            all.add(new Config(journal, level, medium));
          }
        }
      }
    }
    return all;
  }

  boolean wal() {
    return journal.equals("wal");
  }

  boolean stockCanRead() {
    return !codec.contains("sqlcipher");
  }

  boolean async() {
    return medium == Medium.ASYNC;
  }

  SimulatedDisk newDisk() {
    return new SimulatedDisk().fragileBlock(medium == Medium.FRAGILE ? 4096 : 0);
  }

  @Override
  public String toString() {
    return journal + "/" + level + "/" + medium + (codec.isEmpty() ? "" : "/" + codec);
  }
}
