package io.plinth.itest.faults;

import java.util.List;

/**
 * The states that a recovery may find, oldest first.
 *
 * @param atomic whether the two databases must be at the same one
 */
record Window(List<Contents> states, boolean atomic) {
  void check(Contents found) {
    boolean admitted =
        atomic
            ? states.contains(found)
            : states.stream().anyMatch(state -> state.main().equals(found.main()))
                && states.stream().anyMatch(state -> state.aux().equals(found.aux()));
    Violation.unless(admitted, () -> "found " + found + ", which is none of " + states);
  }
}
