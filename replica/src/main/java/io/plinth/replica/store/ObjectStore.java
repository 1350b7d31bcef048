package io.plinth.replica.store;

import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxName;
import java.io.IOException;
import java.io.OutputStream;
import java.util.List;

/** The files of one replica. Thread-safe. Every failure names the file or the replica. */
public interface ObjectStore extends AutoCloseable {
  /** What a new file is to hold. */
  interface Content {
    void writeTo(OutputStream out) throws IOException;
  }

  /** Names the replica in messages. */
  String location();

  /** Names a file in messages. */
  String describe(LtxName name);

  /** Lists all files. Lower levels come first, so that a merge meanwhile hides no transaction. */
  List<StoredFile> list() throws IOException;

  /** Lists the files of level 0 from a transaction on, in order. */
  List<StoredFile> listFrom(long transaction) throws IOException;

  /**
   * Reads a range of a file, which is not empty.
   *
   * @throws MissingFile if there is no such file
   * @throws DamagedFile if it ends before the range does
   */
  byte[] read(LtxName name, long offset, int length) throws IOException;

  /**
   * Writes a file durably, unless its name is taken. After a failure it may or may not be there.
   *
   * @param time from its header
   * @param sizeLimit the most that it can take
   * @return false if the name is taken, if only by an earlier attempt within this call
   */
  boolean create(LtxName name, long time, long sizeLimit, Content content) throws IOException;

  /** Deletes a file. A missing one is no error. */
  void delete(LtxName name) throws IOException;

  /** How many requests have been made. */
  long requests();

  /** Reads a file's header. */
  default LtxHeader header(StoredFile file) throws IOException {
    return file.size() < LtxHeader.SIZE
        ? LtxHeader.decode(new byte[0], file.name(), describe(file.name()))
        : header(file.name());
  }

  /** Reads the header of a file whose size is not known. */
  default LtxHeader header(LtxName name) throws IOException {
    return LtxHeader.decode(read(name, 0, LtxHeader.SIZE), name, describe(name));
  }

  /** Makes calls that are under way, and all later ones, fail. */
  @Override
  void close();
}
