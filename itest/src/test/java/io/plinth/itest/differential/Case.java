package io.plinth.itest.differential;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;

/** A main and an attached file, and what some connections on one thread do with them. */
record Case(String journal, String auxJournal, String autoVacuum, int pageSize, List<Step> steps) {
  Case with(List<Step> others) {
    return new Case(journal, auxJournal, autoVacuum, pageSize, List.copyOf(others));
  }

  /** Leaves out ever shorter runs of steps, for as long as the case still fails. */
  Case shrink(Predicate<Case> fails) {
    Case smallest = this;
    for (int run = Math.max(1, steps.size() / 2); run > 0; ) {
      int before = smallest.steps.size();
      for (int end = before; end > 0; end -= run) {
        List<Step> fewer = new ArrayList<>(smallest.steps);
        fewer.subList(Math.max(0, end - run), end).clear();
        if (fails.test(with(fewer))) {
          smallest = with(fewer);
        }
      }
      if (run > 1 || smallest.steps.size() == before) {
        run /= 2;
      }
    }
    return smallest;
  }

  @Override
  public String toString() {
    return "main %s, aux %s, auto_vacuum %s, page_size %d"
        .formatted(journal, auxJournal, autoVacuum, pageSize);
  }
}
