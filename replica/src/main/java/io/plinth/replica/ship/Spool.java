package io.plinth.replica.ship;

import static java.util.Objects.requireNonNull;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Copies of pages that wait for the store: a few in memory, and more in a temporary file. */
final class Spool implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Spool.class);
  private static final int MEMORY = 8 << 20;

  private final Map<Integer, byte[]> memory = new HashMap<>();
  private @Nullable FileChannel file;
  private int pageSize;

  /** Keeps a page. One of another size replaces all that were kept before. */
  void put(int number, byte[] content) throws IOException {
    if (content.length != pageSize) {
      memory.clear();
      pageSize = content.length;
    }
    if (memory.containsKey(number) || (file == null && memory.size() < MEMORY / pageSize)) {
      memory.put(number, content.clone());
      return;
    }
    try {
      FileChannel channel = file == null ? create() : file;
      for (ByteBuffer rest = ByteBuffer.wrap(content); rest.hasRemaining(); ) {
        channel.write(rest, position(number) + rest.position());
      }
    } catch (IOException e) {
      throw failure(e);
    }
  }

  /** Not beside the database, where it could take the space that commits need. */
  private FileChannel create() throws IOException {
    file =
        FileChannel.open(
            Files.createTempFile("plinth-replica-", ".pages"),
            StandardOpenOption.READ,
            StandardOpenOption.WRITE,
            StandardOpenOption.DELETE_ON_CLOSE);
    return file;
  }

  private long position(int number) {
    return (number - 1L) * pageSize;
  }

  /** Returns a page that was kept. The caller must not change it. */
  byte[] get(int number) throws IOException {
    byte[] content = memory.get(number);
    if (content != null) {
      return content;
    }
    ByteBuffer page = ByteBuffer.allocate(pageSize);
    try {
      while (page.hasRemaining()) {
        if (requireNonNull(file).read(page, position(number) + page.position()) < 0) {
          throw new EOFException();
        }
      }
    } catch (IOException e) {
      throw failure(e);
    }
    return page.array();
  }

  private static IOException failure(IOException cause) {
    return new IOException(
        "cannot keep pages for the replica in %s (java.io.tmpdir): %s"
            .formatted(System.getProperty("java.io.tmpdir"), cause),
        cause);
  }

  @Override
  public void close() {
    try {
      if (file != null) {
        file.close();
      }
    } catch (IOException e) {
      LOG.warn("cannot close a temporary file of the replica", e);
    }
  }
}
