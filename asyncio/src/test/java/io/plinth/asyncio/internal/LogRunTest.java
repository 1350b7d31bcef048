package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static io.plinth.asyncio.internal.Rig.LOG;
import static io.plinth.asyncio.internal.Rig.bytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class LogRunTest {
  private static final String SYNC = "SYNC " + LOG;

  private Rig rig;
  private VfsFile log;

  @BeforeEach
  void open() throws StorageException {
    rig = new Rig();
    log = rig.volume.open(LOG, FileKind.LOG, OpenMode.CREATE, DB);
  }

  @AfterEach
  void close() throws StorageException {
    log.close();
    rig.close();
  }

  private void commit(long position) throws StorageException {
    log.write(position, bytes("0123456789"));
    log.sync();
  }

  private static String write(long position, int length) {
    return "WRITE " + LOG + " " + position + "+" + length;
  }

  private List<String> written() throws StorageException {
    rig.volume.flush();
    return rig.changes();
  }

  @Test
  void consecutiveCommitsShareOneWriteAndOneSync() throws Exception {
    commit(10);
    commit(20);
    commit(30);
    assertThat(written()).containsExactly(write(10, 30), SYNC);
  }

  @Test
  void aSyncStaysAheadOfACheckpoint() throws Exception {
    commit(10);
    rig.file.write(0, bytes("page"));
    commit(20);
    assertThat(written())
        .containsExactly(write(10, 10), SYNC, "WRITE " + DB + " 0+4", write(20, 10), SYNC);
  }

  @Test
  void aSyncStaysAheadOfATruncation() throws Exception {
    commit(10);
    log.truncate(20);
    commit(20);
    assertThat(written())
        .containsExactly(write(10, 10), SYNC, "TRUNCATE " + LOG + " 20+0", write(20, 10), SYNC);
  }

  @Test
  void theSyncsAroundANewHeaderStayWhereTheyAre() throws Exception {
    commit(50);
    commit(0);
    commit(10);
    commit(20);
    assertThat(written())
        .containsExactly(write(50, 10), SYNC, write(0, 10), SYNC, write(10, 20), SYNC);
  }

  @Test
  void aHeadersSyncStaysEvenIfTheHeaderWasWrittenInAnEarlierBatch() throws Exception {
    log.write(0, bytes("0123456789"));
    rig.volume.flush();
    log.sync();
    commit(10);
    assertThat(written()).containsExactly(write(0, 10), SYNC, write(10, 10), SYNC);
  }
}
