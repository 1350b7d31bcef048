package io.plinth.replica.store;

import io.plinth.replica.ltx.LtxName;

/**
 * A file as a listing shows it.
 *
 * @param modified by the store's own record, in milliseconds. Only the header has the exact time.
 */
public record StoredFile(LtxName name, long size, long modified) {
  public int level() {
    return name.level();
  }

  public long first() {
    return name.first();
  }

  public long last() {
    return name.last();
  }
}
