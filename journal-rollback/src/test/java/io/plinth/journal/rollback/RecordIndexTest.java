package io.plinth.journal.rollback;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;

class RecordIndexTest {
  @Test
  void findsEachRecordAcrossSegmentsAndPastFourGibibytes() {
    int recordSize = 65544;
    RecordIndex index = new RecordIndex(recordSize);
    Map<Long, Long> offsets = new HashMap<>();
    long offset = 512;
    for (long i = 0; i < 70_000; i++) {
      long page = 0xfffffffeL - 61_001 * i;
      index.add(page, offset);
      offsets.put(page, offset);
      offset += recordSize + (i % 64 == 63 ? 1000 : 0);
    }
    offsets.forEach((page, at) -> assertThat(index.find(page)).isEqualTo(at));
    assertThat(index.find(1)).isEqualTo(-1);
  }
}
