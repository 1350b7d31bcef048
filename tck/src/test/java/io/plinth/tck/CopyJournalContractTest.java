package io.plinth.tck;

import io.plinth.api.Journal;
import org.junit.jupiter.api.Disabled;
import org.junit.jupiter.api.Test;

class CopyJournalContractTest extends JournalContract {
  @Override
  protected Journal journal() {
    return new CopyJournal(CopyJournal.Flaw.NONE);
  }

  @Test
  @Disabled("this journal would copy all 4 GiB")
  @Override
  protected void pagesBeyondFourGibibytesWorkAndTheLockPageIsLeftAlone() {}
}
