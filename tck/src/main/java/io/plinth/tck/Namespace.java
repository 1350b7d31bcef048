package io.plinth.tck;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The names on a simulated disk: those that are seen, and those that are durable. */
final class Namespace {
  /** A creation, or with no inode a deletion. */
  private record Entry(String path, @Nullable Inode inode) {
    void applyTo(Map<String, Inode> names) {
      if (inode == null) {
        names.remove(path);
      } else {
        names.put(path, inode);
      }
    }
  }

  private final Map<String, Inode> live = new TreeMap<>();
  private final Map<String, Inode> durable = new TreeMap<>();
  private final List<Entry> pending = new ArrayList<>();

  /** The absolute spelling of a path. The working directory is the root. */
  static String resolve(String path) {
    Deque<String> parts = new ArrayDeque<>();
    for (String part : path.split("/", -1)) {
      if (part.equals("..")) {
        parts.pollLast();
      } else if (!part.isEmpty() && !part.equals(".")) {
        parts.add(part);
      }
    }
    return "/" + String.join("/", parts);
  }

  private static String parent(String path) {
    return path.substring(0, path.lastIndexOf('/') + 1);
  }

  @Nullable Inode get(String path) {
    return live.get(path);
  }

  Map<String, Inode> all() {
    return Collections.unmodifiableMap(live);
  }

  /** Gives a name to an inode, or with null removes the name. */
  void set(String path, @Nullable Inode inode) {
    Entry entry = new Entry(path, inode);
    entry.applyTo(live);
    pending.add(entry);
  }

  void setDurably(String path, @Nullable Inode inode) {
    set(path, inode);
    sync(entry -> entry.path().equals(path));
  }

  void syncAll() {
    sync(entry -> true);
    live.values().forEach(Inode::sync);
  }

  void syncDirectoryOf(String path) {
    String directory = parent(path);
    sync(entry -> parent(entry.path()).equals(directory));
  }

  private void sync(Predicate<Entry> which) {
    pending.stream().filter(which).forEach(entry -> entry.applyTo(durable));
    pending.removeIf(which);
  }

  /** Every inode that could have a name after a power cut, in a repeatable order. */
  private Set<Inode> reachable() {
    Set<Inode> inodes = new LinkedHashSet<>(durable.values());
    for (Entry entry : pending) {
      if (entry.inode() != null) {
        inodes.add(entry.inode());
      }
    }
    return inodes;
  }

  int unsyncedChanges() {
    int changes = pending.size();
    for (Inode inode : reachable()) {
      changes += inode.isIndex() ? 0 : inode.unsynced().size();
    }
    return changes;
  }

  Namespace afterCrash(long seed, int fragileBlock) {
    PowerCut cut = new PowerCut(seed, unsyncedChanges(), fragileBlock);
    Map<String, Inode> names = new TreeMap<>(durable);
    for (Entry entry : pending) {
      if (cut.keepsMetadata()) {
        entry.applyTo(names);
      }
    }
    Map<Inode, Inode> images = new HashMap<>();
    for (Inode inode : reachable()) {
      // A log's index is damaged separately. Many seeds single out one change, and would otherwise
      // spend it on a file that recovery ignores.
      PowerCut own =
          inode.isIndex() ? new PowerCut(seed, inode.unsynced().size(), fragileBlock) : cut;
      images.put(inode, inode.after(own));
    }
    Namespace image = new Namespace();
    names.forEach((path, inode) -> image.live.put(path, requireNonNull(images.get(inode))));
    image.durable.putAll(image.live);
    return image;
  }

  Namespace afterKill() {
    Map<Inode, Inode> copies = new HashMap<>();
    UnaryOperator<Inode> copy = inode -> copies.computeIfAbsent(inode, Inode::afterKill);
    Namespace image = new Namespace();
    live.forEach((path, inode) -> image.live.put(path, copy.apply(inode)));
    durable.forEach((path, inode) -> image.durable.put(path, copy.apply(inode)));
    for (Entry entry : pending) {
      Inode inode = entry.inode();
      image.pending.add(new Entry(entry.path(), inode == null ? null : copy.apply(inode)));
    }
    return image;
  }
}
