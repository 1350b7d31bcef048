package io.plinth.journal.wal;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import org.junit.jupiter.api.Test;

class IndexHeaderTest {
  private final IndexHeader header =
      new IndexHeader(-7, true, 65536, 12, 0xfffffff0L, 0x8123456789abcdefL, 0xfedcba9876543210L);

  @Test
  void everyFieldSurvivesEncoding() throws StorageException {
    assertThat(IndexHeader.decode(header.encode(), "a.db")).isEqualTo(header);
  }

  @Test
  void aRestartChangesNoContentButACommitDoes() {
    IndexHeader restarted = header.restarted().restarted();
    assertThat(restarted.sameContentAs(header)).isTrue();
    assertThat(header.sameContentAs(restarted)).isFalse();
    assertThat(header.committed(13, header.pages(), 1).restarted().sameContentAs(header)).isFalse();
    assertThat(IndexHeader.blank().sameContentAs(header)).isFalse();
  }
}
