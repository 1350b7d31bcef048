/** Wires storage modules together per database URI, and swaps them under open connections. */
module io.plinth.runtime {
  requires transitive io.plinth.api;
  requires java.management;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;
  requires static osgi.core;

  exports io.plinth.runtime;

  uses io.plinth.api.Vfs;
  uses io.plinth.api.LockService;
  uses io.plinth.api.Journal;
}
