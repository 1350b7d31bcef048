package io.plinth.replica.ship;

import io.plinth.replica.history.Replay;
import io.plinth.replica.ltx.LtxHeader;
import java.util.Arrays;
import net.jpountz.xxhash.XXHash64;
import net.jpountz.xxhash.XXHashFactory;

/** A hash of each page of one state. Its seed is random, so no row can be made to collide. */
final class PageHashes implements Scan.Target, Replay.Target {
  /** Stands for a page whose content is not known. No page has this hash. */
  static final long UNKNOWN = 0;

  private static final XXHash64 HASH = XXHashFactory.safeInstance().hash64();

  final long seed;
  private long[] hashes = new long[0];
  private int pageSize;
  private int pages;

  PageHashes(long seed) {
    this.seed = seed;
  }

  int pageSize() {
    return pageSize;
  }

  int pages() {
    return pages;
  }

  long get(int page) {
    return page <= hashes.length ? hashes[page - 1] : UNKNOWN;
  }

  void set(int page, long hash) {
    if (page > hashes.length) {
      hashes = Arrays.copyOf(hashes, (int) Math.min(page * 5L / 4 + 64, LtxHeader.MAX_PAGES));
    }
    hashes[page - 1] = hash;
  }

  private long hash(byte[] content) {
    long hash = HASH.hash(content, 0, content.length, seed);
    return hash == UNKNOWN ? 1 : hash;
  }

  boolean matches(int page, byte[] content) {
    return get(page) != UNKNOWN && get(page) == hash(content);
  }

  @Override
  public void page(int number, byte[] content) {
    set(number, hash(content));
  }

  @Override
  public void reached(LtxHeader header) {
    resize(header.pageSize(), header.pages());
  }

  /** Sets the size of the state, and forgets the pages beyond it. */
  void resize(int newPageSize, int newPages) {
    if (newPages < hashes.length) {
      Arrays.fill(hashes, newPages, hashes.length, UNKNOWN);
    }
    pageSize = newPageSize;
    pages = newPages;
  }

  boolean hasSizeOf(LtxHeader header) {
    return pageSize == header.pageSize() && pages == header.pages();
  }

  /** Tells whether this is known to be the same state as another, whose seed is the same. */
  boolean sameAs(PageHashes other) {
    if (pageSize != other.pageSize || pages != other.pages) {
      return false;
    }
    for (int page = 1; page <= pages; page++) {
      if (page != LtxHeader.lockPage(pageSize)
          && (get(page) == UNKNOWN || get(page) != other.get(page))) {
        return false;
      }
    }
    return true;
  }
}
