package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RouteTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "app.db",
        "./sql",
        ":memory:",
        "mydb",
        "-csv",
        "mydb|select 1",
        "mydb|.tables",
        "-separator|sql|a.db",
        "a.db|sql",
        "-csv|check.db|vacuum"
      })
  void aFirstOperandThatIsNoCommandNamesADatabase(String line) {
    assertThat(namesDatabase(line)).isTrue();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "sql|a.db",
        "replica",
        "--bundles|a.db|modules",
        "--bundles=x|inspect|a.db",
        "--help",
        "--bundles"
      })
  void aCommandOrAGeneralOptionAloneNamesNoDatabase(String line) {
    assertThat(namesDatabase(line)).isFalse();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "modlues",
        "slq|a.db|select 1",
        "inspct",
        "vacuum|a.db",
        "backup|./a",
        "help|select 1"
      })
  void aMistakenOrReservedCommandIsNotOpenedAsADatabase(String line) {
    assertThatThrownBy(() -> namesDatabase(line))
        .hasMessageContaining("write ./" + line.replaceFirst("\\|.*", ""));
  }

  private static boolean namesDatabase(String line) {
    return Route.namesDatabase(List.of(line.split("\\|")), DatabaseCommand.line(null));
  }
}
