/**
 * The service interfaces that Plinth's VFS, lock, journal, codec and follower modules implement.
 */
module io.plinth.api {
  requires static org.jspecify;

  exports io.plinth.api;
}
