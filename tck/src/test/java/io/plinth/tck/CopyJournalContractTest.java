package io.plinth.tck;

import io.plinth.api.Journal;

class CopyJournalContractTest extends JournalContract {
  @Override
  protected Journal journal() {
    return new CopyJournal(CopyJournal.Flaw.NONE);
  }
}
