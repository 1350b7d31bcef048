/** Wires storage modules together per database URI, and swaps them under open connections. */
@SuppressWarnings("module") // The driver is built later.
module io.plinth.runtime {
  requires transitive io.plinth.api;
  requires java.management;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;
  requires static osgi.core;

  exports io.plinth.runtime;
  exports io.plinth.runtime.internal to
      io.plinth.jdbc;
  exports io.plinth.runtime.internal.uri to
      io.plinth.jdbc;

  uses io.plinth.api.Vfs;
  uses io.plinth.api.LockService;
  uses io.plinth.api.Journal;
  uses io.plinth.api.Codec;
  uses io.plinth.api.Follower;
}
