package io.plinth.tck;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;

/** A file's bytes. It is sparse, and a copy shares its blocks, so both cost little. */
final class Content {
  static final int BLOCK = 4096;

  // A block is never changed once it is here, and holds zeros past the end of the file.
  private final TreeMap<Long, byte[]> blocks;
  private long size;

  Content() {
    blocks = new TreeMap<>();
  }

  Content(Content other) {
    blocks = new TreeMap<>(other.blocks);
    size = other.size;
  }

  long size() {
    return size;
  }

  /** Fills the whole buffer, with zeros where the file has nothing. */
  void read(long position, MemorySegment into) {
    for (long done = 0; done < into.byteSize(); ) {
      long at = position + done;
      int within = (int) (at % BLOCK);
      int length = (int) Math.min(BLOCK - within, into.byteSize() - done);
      byte[] block = blocks.get(at / BLOCK);
      if (block == null) {
        into.asSlice(done, length).fill((byte) 0);
      } else {
        MemorySegment.copy(block, within, into, JAVA_BYTE, done, length);
      }
      done += length;
    }
  }

  void write(long position, byte[] bytes) {
    write(position, bytes, 0, bytes.length);
  }

  void write(long position, byte[] bytes, int from, int count) {
    for (int done = 0; done < count; ) {
      long at = position + done;
      int within = (int) (at % BLOCK);
      int length = Math.min(BLOCK - within, count - done);
      byte[] old = length == BLOCK ? null : blocks.get(at / BLOCK);
      byte[] block = old == null ? new byte[BLOCK] : old.clone();
      System.arraycopy(bytes, from + done, block, within, length);
      blocks.put(at / BLOCK, block);
      done += length;
      size = Math.max(size, at + length);
    }
  }

  void resize(long newSize) {
    if (newSize < size) {
      blocks.tailMap(Math.ceilDiv(newSize, BLOCK), true).clear();
      byte[] last = blocks.get(newSize / BLOCK);
      if (last != null) {
        byte[] cut = last.clone();
        Arrays.fill(cut, (int) (newSize % BLOCK), BLOCK, (byte) 0);
        blocks.put(newSize / BLOCK, cut);
      }
    }
    size = newSize;
  }

  /** The blocks that were written, by number. The caller leaves them unchanged. */
  Map<Long, byte[]> blocks() {
    return Collections.unmodifiableMap(blocks);
  }

  /** A hash of the bytes alone: a gap and written zeros give the same. */
  long digest() {
    long digest = size;
    for (Map.Entry<Long, byte[]> entry : blocks.entrySet()) {
      ByteBuffer block = ByteBuffer.wrap(entry.getValue());
      long hash = 0;
      while (block.hasRemaining()) {
        hash = mix(hash, block.getLong());
      }
      if (hash != 0) {
        digest = mix(mix(digest, entry.getKey() + 1), hash);
      }
    }
    return digest;
  }

  static long mix(long hash, long value) {
    long product = (Long.rotateLeft(hash, 23) + value) * 0x9e3779b97f4a7c15L;
    return product ^ (product >>> 29);
  }
}
