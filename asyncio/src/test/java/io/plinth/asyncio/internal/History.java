package io.plinth.asyncio.internal;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;

/** Random transactions on a database of small pages, and what it held after each. */
final class History {
  static final int PAGE = 1024;

  private static final int PAGE_COUNT = 28;
  private static final int COMMIT_NUMBER = 100;

  private final Random random;
  private final List<List<byte[]>> states = new ArrayList<>();

  /** Puts commit 0 on the disk. */
  History(long seed, SimulatedDisk disk, String path) {
    random = new Random(seed);
    List<byte[]> pages = new ArrayList<>(List.of(firstPage(6)));
    ByteBuffer file = ByteBuffer.allocate(6 * PAGE).put(pages.getFirst());
    while (file.hasRemaining()) {
      pages.add(randomPage());
      file.put(pages.getLast());
    }
    states.add(pages);
    disk.put(path, file.array());
  }

  int latest() {
    return states.size() - 1;
  }

  private byte[] randomPage() {
    byte[] page = new byte[PAGE];
    random.nextBytes(page);
    // Zeros where the journal's checksum samples, so that it can miss a lost sector, as it can in a
    // real page.
    for (int at = PAGE - 200; at > 0; at -= 200) {
      page[at] = 0;
    }
    return page;
  }

  private byte[] firstPage(int pageCount) {
    return ByteBuffer.allocate(PAGE)
        .put("SQLite format 3\0".getBytes(US_ASCII))
        .putInt(PAGE << 16 | 0x0101)
        .putInt(PAGE_COUNT, pageCount)
        .putInt(COMMIT_NUMBER, states.size())
        .array();
  }

  /** Commits a change to a few pages, and to the number of pages. */
  void commit(Session session, int growth) throws StorageException {
    try {
      write(session, growth);
      session.commit();
    } finally {
      session.end();
    }
  }

  /** Writes the next state, and leaves the transaction open. */
  void write(Session session, int growth) throws StorageException {
    List<byte[]> pages = new ArrayList<>(states.getLast());
    int count = pages.size() + growth;
    session.beginWrite(Machine.WAIT);
    session.lockForCommit(Machine.WAIT);
    pages.set(0, firstPage(count));
    session.writePage(1, MemorySegment.ofArray(pages.getFirst()));
    for (int i = 1; i < count; i++) {
      if (i == pages.size()) {
        pages.add(randomPage());
      } else if (random.nextInt(count) < 2) {
        pages.set(i, randomPage());
      } else {
        continue;
      }
      session.writePage(i + 1, MemorySegment.ofArray(pages.get(i)));
    }
    if (growth < 0) {
      session.truncate((long) count * PAGE);
    }
    states.add(pages.subList(0, count));
  }

  /** Fails unless the session sees exactly some commit, and returns its number. */
  int verify(Session session) throws StorageException {
    session.beginRead(Machine.WAIT);
    byte[] page = new byte[PAGE];
    session.readPage(1, MemorySegment.ofArray(page));
    int commit = ByteBuffer.wrap(page).getInt(COMMIT_NUMBER);
    assertThat(commit).isBetween(0, latest());
    List<byte[]> expected = states.get(commit);
    assertThat(ByteBuffer.wrap(page).getInt(PAGE_COUNT)).isEqualTo(expected.size());
    for (int i = 1; i < expected.size(); i++) {
      session.readPage(i + 1, MemorySegment.ofArray(page));
      if (!Arrays.equals(page, expected.get(i))) {
        throw new AssertionError("page " + (i + 1) + " is not that of commit " + commit);
      }
    }
    session.end();
    return commit;
  }

  /** Recovers a disk without the async VFS, and returns the commit that it holds. */
  int recover(SimulatedDisk disk, String path) throws StorageException {
    try (Machine machine = new Machine(disk);
        Session session = machine.openPlainly(path)) {
      return verify(session);
    }
  }
}
