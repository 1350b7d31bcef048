package io.plinth.replica.read;

import io.plinth.replica.ltx.DamagedFile;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxReader;
import io.plinth.replica.ltx.PageFrames;
import io.plinth.replica.ltx.PageIndex;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.StoredFile;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;

/** One of a replica's files, with its index, so that single pages can be fetched from it. */
final class Layer {
  /** How many bytes the first request takes from a file's end. A smaller file is fetched whole. */
  private static final int FIRST_FETCH = 64 << 10;

  final StoredFile file;
  final LtxHeader header;
  final PageIndex index;

  private Layer(StoredFile file, LtxHeader header, PageIndex index) {
    this.file = file;
    this.header = header;
    this.index = index;
  }

  static Layer load(ObjectStore store, StoredFile file, PageCache cache) throws IOException {
    String description = store.describe(file.name());
    byte[] end = end(store, file, (int) Math.min(FIRST_FETCH, file.size()));
    int extent = PageIndex.extent(end, file.size(), description);
    if (end.length < file.size()) {
      LtxHeader header = store.header(file);
      end = extent > end.length ? end(store, file, extent) : end;
      return new Layer(file, header, PageIndex.decode(end, file.size(), header, description));
    }
    LtxReader reader = new LtxReader(new ByteArrayInputStream(end), file.name(), description);
    byte[] page = new byte[reader.header().pageSize()];
    while (reader.next(page) != 0) {
      // Only the end of the file shows whether it is sound.
    }
    Layer layer =
        new Layer(
            file,
            reader.header(),
            PageIndex.decode(end, file.size(), reader.header(), description));
    if (layer.index.size() > 0) {
      var _ =
          layer.decode(
              ByteBuffer.wrap(end).position(LtxHeader.SIZE),
              0,
              layer.index.size(),
              cache,
              description);
    }
    return layer;
  }

  private static byte[] end(ObjectStore store, StoredFile file, int length) throws IOException {
    return length == 0 ? new byte[0] : store.read(file.name(), file.size() - length, length);
  }

  /** Fetches the pages of some entries in one request, caches them, and returns the first. */
  byte[] fetch(ObjectStore store, int from, int to, PageCache cache) throws IOException {
    byte[] range =
        store.read(file.name(), index.offset(from), (int) (index.offset(to) - index.offset(from)));
    return decode(ByteBuffer.wrap(range), from, to, cache, store.describe(file.name()));
  }

  private byte[] decode(ByteBuffer in, int from, int to, PageCache cache, String description)
      throws DamagedFile {
    byte[] first = new byte[header.pageSize()];
    for (int entry = from; entry < to; entry++) {
      byte[] page = entry == from ? first : new byte[first.length];
      if (PageFrames.decode(in, page, description) != index.page(entry)) {
        throw new DamagedFile(
            description, "page " + index.page(entry) + " is not where its index says");
      }
      cache.put(file, index.page(entry), page);
    }
    return first;
  }
}
