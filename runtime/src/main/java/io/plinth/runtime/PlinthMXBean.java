package io.plinth.runtime;

import java.util.List;

/** A runtime as JMX shows it, under {@code io.plinth:type=Runtime,id=...}. */
public interface PlinthMXBean {
  /** The open databases, with their counters. */
  List<DatabaseInfo> getDatabases();

  /** The installed modules. */
  List<ModuleInfo> getModules();
}
