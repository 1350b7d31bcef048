package io.plinth.tck;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A simulated file or directory, apart from its names and handles. */
final class Inode {
  private final boolean directory;
  private final boolean index;
  private final Content live;
  private final Content durable;
  private final List<Change> pending = new ArrayList<>();
  private @Nullable Mapping mapping;
  private int mappers;

  private Inode(boolean directory, boolean index, Content live, Content durable) {
    this.directory = directory;
    this.index = index;
    this.live = live;
    this.durable = durable;
  }

  static Inode file(String path) {
    return new Inode(false, path.endsWith("-shm"), new Content(), new Content());
  }

  static Inode directory() {
    return new Inode(true, false, new Content(), new Content());
  }

  boolean isDirectory() {
    return directory;
  }

  /** Whether this is a log's index, whose content means nothing after a power cut. */
  boolean isIndex() {
    return index;
  }

  long size() {
    return live.size();
  }

  int read(long position, MemorySegment into) {
    live.read(position, into);
    int present = (int) Math.clamp(live.size() - position, 0, into.byteSize());
    if (mapping != null) {
      mapping.read(position, into.asSlice(0, present));
    }
    return present;
  }

  void write(long position, MemorySegment from) {
    if (from.byteSize() > 0) {
      record(new Change.Write(position, from.toArray(JAVA_BYTE)));
      if (mapping != null) {
        mapping.write(position, from);
      }
    }
  }

  void resize(long size) {
    record(new Change.Resize(size));
    if (mapping != null) {
      mapping.clearFrom(size);
    }
  }

  private void record(Change change) {
    change.applyTo(live);
    pending.add(change);
  }

  void sync() {
    unsynced().forEach(change -> change.applyTo(durable));
    durable.resize(live.size());
    pending.clear();
  }

  /** Does what Linux does when write-back fails: marks the pages clean, and keeps them cached. */
  void failSync() {
    pending.removeIf(change -> change instanceof Change.Write);
  }

  Optional<MemorySegment> map(long offset, int length) {
    if (mapping == null) {
      mapping = new Mapping();
    }
    return mapping.map(offset, length, live);
  }

  void addMapper() {
    mappers++;
  }

  void removeMapper() {
    if (--mappers == 0 && mapping != null) {
      mapping.asWrites(size()).forEach(this::record);
      mapping.close();
      mapping = null;
    }
  }

  private List<Change> mapped() {
    return mapping == null ? List.of() : mapping.asWrites(size());
  }

  List<Change> unsynced() {
    List<Change> changes = new ArrayList<>(pending);
    changes.addAll(mapped());
    return changes;
  }

  /** A copy of what a reader would see. */
  Content content() {
    Content content = new Content(live);
    mapped().forEach(change -> change.applyTo(content));
    return content;
  }

  Inode afterKill() {
    Inode copy = new Inode(directory, index, content(), new Content(durable));
    copy.pending.addAll(unsynced());
    return copy;
  }

  Inode after(PowerCut cut) {
    Content image = new Content(durable);
    unsynced().forEach(change -> cut.apply(change, image));
    return new Inode(directory, index, image, new Content(image));
  }
}
