package io.plinth.api;

/** What a {@link Journal} is given to serve a database. The runtime closes all of it. */
public interface Storage extends Parameters {
  /** Where the database and its side files are. */
  Volume volume();

  /** The database's resolved path. */
  String path();

  /** The open database file. */
  VfsFile file();

  /**
   * Whether {@link #file} is open for writing. It turns from false to true when a connection that
   * may write joins read-only ones, so ask each time.
   */
  boolean writable();

  /**
   * The store's own lock. It conflicts with other processes, but not with the locks of the store's
   * pagers.
   */
  DatabaseLock lock();

  /** Whether the user promised that nothing changes the files, so that checks can be skipped. */
  boolean immutable();

  /**
   * The size of the aligned block that a power cut may damage as a whole when any part of it is
   * being written, or 0 if only the written bytes are at risk (the default, {@code psow=1}).
   */
  int fragileBlock();

  /** Reports how far a long task, such as {@code checkpoint} or {@code recovery}, has come. */
  void progress(String task, long done, long total);
}
