package io.plinth.cli.rows;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.cli.text.Output;
import java.io.ByteArrayOutputStream;
import java.util.List;
import org.junit.jupiter.api.Test;

class TableRowsTest {
  @Test
  void aTableStreamsAndWidensWithoutCuttingAValue() {
    ByteArrayOutputStream written = new ByteArrayOutputStream();
    Output out = new Output(written, false);
    Rows rows = new TableRows(out, List.of("a"));
    for (int i = 0; i < TableRows.BATCH_ROWS; i++) {
      rows.add(List.of(Cell.of("x")));
    }
    out.flush();
    assertThat(written.toString(UTF_8)).hasLineCount(3 + TableRows.BATCH_ROWS);
    rows.add(List.of(Cell.of("wide")));
    rows.end();
    out.flush();
    assertThat(written.toString(UTF_8))
        .endsWith("| x |\n+------+\n| a    |\n+------+\n| wide |\n+------+\n");
  }
}
