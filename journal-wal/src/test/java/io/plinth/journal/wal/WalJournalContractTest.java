package io.plinth.journal.wal;

import io.plinth.api.Journal;
import io.plinth.tck.JournalContract;

class WalJournalContractTest extends JournalContract {
  @Override
  protected Journal journal() {
    return new WalJournal();
  }
}
