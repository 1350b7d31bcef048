package io.plinth.runtime.internal.uri;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DatabaseUriTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          app.db                                | app.db            | {}
          app.db?vfs=nolock                     | app.db            | {vfs=nolock}
          app.db?VFS=Unix&&journal=wal&         | app.db            | {vfs=Unix, journal=wal}
          a%20b#c.db?                           | a%20b#c.db        | {}
          what?.db                              | what?.db          | {}
          what?now.db?mode=ro                   | what?now.db       | {mode=ro}
          file:a%20b%3f%C3%A9.db?x=%26#ignored  | a b?é.db          | {x=&}
          file:100%.db                          | 100%.db           | {}
          file:///srv/a.db?mode=ro&mode=rw      | /srv/a.db         | {mode=rw}
          file://localhost/srv/a.db             | /srv/a.db         | {}
          file:///C:/data/a.db                  | /C:/data/a.db     | {}
          """)
  void splitsPathAndParameters(String text, String path, String parameters) throws Exception {
    DatabaseUri uri = DatabaseUri.parse(text);
    assertThat(uri.path()).isEqualTo(path);
    assertThat(uri.parameters()).hasToString(parameters);

    DatabaseUri again = DatabaseUri.parse(uri.toString());
    assertThat(again.path()).isEqualTo(path);
    assertThat(again.parameters()).isEqualTo(uri.parameters());
  }

  @ParameterizedTest
  @CsvSource({"file://data/a.db,host", "file:a%00.db,NUL", "file:caf%E9.db,UTF-8"})
  void refusesWhatItWouldMisread(String text, String reason) {
    assertThatThrownBy(() -> DatabaseUri.parse(text)).hasMessageContainingAll(text, reason);
  }
}
