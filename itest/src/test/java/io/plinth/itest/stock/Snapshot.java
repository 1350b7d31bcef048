package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.upTo;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;

/** The files of a folder at one moment, which is what a process killed then would leave. */
record Snapshot(Map<String, ByteBuffer> files) {
  static Snapshot of(Path folder) throws IOException {
    Map<String, ByteBuffer> files = new TreeMap<>();
    for (String name : filesIn(folder)) {
      if (Files.isRegularFile(folder.resolve(name))) {
        files.put(name, ByteBuffer.wrap(Files.readAllBytes(folder.resolve(name))));
      }
    }
    return new Snapshot(files);
  }

  /** A database whose hundred rows of {@code t(n)} are all 1, but are partly overwritten with 2. */
  static Snapshot withHotJournal(Peer peer, Path file) throws IOException {
    try (Client client = peer.open(file, "cache_size=5")) {
      client.run("create table t as select 1 n, zeroblob(900) from " + upTo(100));
      client.run("begin; update t set n=2");
      return of(file.getParent());
    }
  }

  /** Replaces the files of a folder with these. */
  void restore(Path folder) throws IOException {
    for (String name : filesIn(folder)) {
      if (Files.isRegularFile(folder.resolve(name))) {
        Files.delete(folder.resolve(name));
      }
    }
    for (var file : files.entrySet()) {
      Files.write(folder.resolve(file.getKey()), file.getValue().array());
    }
  }
}
