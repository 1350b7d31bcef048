package io.plinth.api;

/**
 * A way to change each page as it is stored, selected by {@code ?codec=}. A codec sits above the
 * journals, so they and the VFS see only stored pages.
 */
public interface Codec extends Provider {
  /**
   * Returns the codec for one connection to a database. It is called as the connection opens,
   * before the file is touched, and again after each hot swap. It should be cheap.
   *
   * @param path names the database in messages
   * @param parameters this connection's own, with its {@linkplain #secrets secrets}. They are never
   *     shared with another connection.
   * @throws StorageException {@code CANTOPEN}, if a parameter is missing or invalid
   */
  PageCodec open(String path, Parameters parameters) throws StorageException;
}
