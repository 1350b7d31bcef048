package io.plinth.journal.rollback;

import io.plinth.api.Journal;
import io.plinth.tck.JournalContract;

class RollbackJournalContractTest extends JournalContract {
  @Override
  protected Journal journal() {
    return new RollbackJournal();
  }
}
