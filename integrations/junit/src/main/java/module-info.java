/** A JUnit extension that injects storage faults and swaps modules under an application. */
module io.plinth.junit {
  requires static org.jspecify;
  requires transitive io.plinth.runtime;
  requires transitive io.plinth.tck;

  exports io.plinth.junit;
}
