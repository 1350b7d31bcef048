package io.plinth.jdbc.file;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.util.Objects.requireNonNull;

import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.Engine;
import io.plinth.jdbc.engine.PageStore;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Copies of a transaction's old pages, for a journal module that cannot supply them. The first few
 * megabytes are in memory, and the rest in a temporary file.
 */
final class SavedPages {
  private static final int IN_MEMORY = 4 << 20;

  private final Engine engine;
  private final String database;
  private final boolean encrypted;
  private final List<byte[]> first = new ArrayList<>();
  private @Nullable PageStore rest;

  SavedPages(Engine engine, String database, boolean encrypted) {
    this.encrypted = encrypted;
    this.engine = engine;
    this.database = database;
  }

  /** Keeps the page that follows those written so far. */
  void write(int index, MemorySegment page) throws StorageException {
    if (index * page.byteSize() < IN_MEMORY) {
      first.add(page.toArray(JAVA_BYTE));
    } else {
      rest = rest == null ? engine.temporaryFile(database, encrypted) : rest;
      rest.write((index - first.size()) * page.byteSize(), page);
    }
  }

  void read(int index, MemorySegment page) throws StorageException {
    if (index < first.size()) {
      page.copyFrom(MemorySegment.ofArray(first.get(index)));
    } else {
      requireNonNull(rest).read((index - first.size()) * page.byteSize(), page);
    }
  }

  void close() {
    if (rest != null) {
      rest.close();
    }
  }
}
