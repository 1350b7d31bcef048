package io.plinth.jdbc.engine;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import java.util.BitSet;
import javax.crypto.Cipher;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A temporary file under a random key that never leaves this object. It is stored in blocks, each a
 * serial number and then AES-GCM of its content. The serial number, which no two writes share,
 * makes the nonce together with the block's place. One block at a time is kept in memory, since the
 * engine's journals are written in small pieces.
 */
final class EncryptedFile implements EngineFile, PageStore {
  private static final Logger LOG = LoggerFactory.getLogger(EncryptedFile.class);
  private static final int BLOCK = 4096;
  private static final int SERIAL = 8;
  private static final int TAG = 16;
  private static final int STORED = SERIAL + BLOCK + TAG;

  private final Engine engine;
  private final String database;
  private final Cipher cipher;
  private final SecretKey key;
  private final byte[] plain = new byte[BLOCK];
  private final ByteBuffer stored = ByteBuffer.allocate(STORED);

  /** The blocks that are on disk. The others are zeros. */
  private final BitSet written = new BitSet();

  /** Null until a block has to leave memory. */
  private @Nullable TemporaryFile file;

  private long size;
  private long serial;

  /** The block in {@link #plain}, or -1. */
  private int current = -1;

  private boolean dirty;

  EncryptedFile(Engine engine, String database) throws StorageException {
    this.engine = engine;
    this.database = database;
    try {
      KeyGenerator generator = KeyGenerator.getInstance("AES");
      generator.init(256);
      key = generator.generateKey();
      cipher = Cipher.getInstance("AES/GCM/NoPadding");
    } catch (GeneralSecurityException e) {
      throw failure("encrypt", e);
    }
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    long length = Math.clamp(size - position, 0, into.byteSize());
    for (long done = 0; done < length; ) {
      int offset = (int) ((position + done) % BLOCK);
      int count = (int) Math.min(BLOCK - offset, length - done);
      visit(position + done, true);
      MemorySegment.copy(plain, offset, into, JAVA_BYTE, done, count);
      done += count;
    }
    into.asSlice(length).fill((byte) 0);
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    for (long done = 0; done < from.byteSize(); ) {
      int offset = (int) ((position + done) % BLOCK);
      int count = (int) Math.min(BLOCK - offset, from.byteSize() - done);
      visit(position + done, count < BLOCK);
      MemorySegment.copy(from, JAVA_BYTE, done, plain, offset, count);
      dirty = true;
      done += count;
      size = Math.max(size, position + done);
    }
  }

  /** Makes the block at a position the current one. If that fails, no content is lost. */
  private void visit(long position, boolean needsContent) throws StorageException {
    int block = Math.toIntExact(position / BLOCK);
    if (block == current) {
      return;
    }
    if (dirty) {
      store();
    }
    current = -1;
    if (needsContent && written.get(block)) {
      load(block);
    } else if (needsContent) {
      Arrays.fill(plain, (byte) 0);
    }
    current = block;
  }

  private void store() throws StorageException {
    stored.putLong(0, ++serial);
    try {
      cipher.init(Cipher.ENCRYPT_MODE, key, nonce(current));
      cipher.doFinal(plain, 0, BLOCK, stored.array(), SERIAL);
    } catch (GeneralSecurityException e) {
      throw failure("encrypt", e);
    }
    try (Arena arena = Arena.ofConfined()) {
      file().write((long) current * STORED, arena.allocateFrom(JAVA_BYTE, stored.array()));
    }
    written.set(current);
    dirty = false;
  }

  private void load(int block) throws StorageException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment transfer = arena.allocate(STORED);
      file().read((long) block * STORED, transfer);
      MemorySegment.copy(transfer, JAVA_BYTE, 0, stored.array(), 0, STORED);
    }
    try {
      cipher.init(Cipher.DECRYPT_MODE, key, nonce(block));
      cipher.doFinal(stored.array(), SERIAL, BLOCK + TAG, plain, 0);
    } catch (GeneralSecurityException e) {
      throw failure("decrypt", e);
    }
  }

  private GCMParameterSpec nonce(int block) {
    return new GCMParameterSpec(
        TAG * Byte.SIZE, ByteBuffer.allocate(12).putLong(stored.getLong(0)).putInt(block).array());
  }

  private TemporaryFile file() throws StorageException {
    if (file == null) {
      file = engine.plainTemporaryFile(database);
    }
    return file;
  }

  private StorageException failure(String action, GeneralSecurityException cause) {
    return new StorageException(
        ResultCode.IOERR,
        "cannot %s a temporary file for %s: %s".formatted(action, database, cause),
        cause);
  }

  @Override
  public void truncate(long newSize) throws StorageException {
    if (newSize < size) {
      int blocks = Math.toIntExact(Math.ceilDiv(newSize, BLOCK));
      if (current >= blocks) {
        current = -1;
        dirty = false;
      }
      if (newSize % BLOCK != 0) {
        visit(newSize, true);
        Arrays.fill(plain, (int) (newSize % BLOCK), BLOCK, (byte) 0);
        dirty = true;
      }
      if (written.length() > blocks) {
        written.clear(blocks, written.length());
        file().truncate((long) blocks * STORED);
      }
    }
    size = newSize;
  }

  @Override
  public long size() {
    return size;
  }

  @Override
  public void close() {
    if (file != null) {
      file.close();
    }
  }

  /** The engine does not say whose file this is, so the statement gets only the result code. */
  @Override
  public int fail(Throwable failure) {
    try {
      LOG.warn("a temporary file for {} failed", database, failure);
    } catch (Throwable outOfMemory) {
      // The result code still reports the failure.
    }
    return engine.fail(failure);
  }
}
