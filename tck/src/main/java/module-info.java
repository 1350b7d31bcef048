/** Conformance tests and a power-loss VFS, for module authors. */
module io.plinth.tck {
  requires static org.jspecify;
  requires transitive io.plinth.api;
  requires transitive org.junit.jupiter.api;

  exports io.plinth.tck;

  opens io.plinth.tck to
      org.junit.platform.commons;
}
