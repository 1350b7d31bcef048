package io.plinth.codec.sqlcipher;

import java.util.Map;

class Format3ContractTest extends Format4ContractTest {
  @Override
  protected Map<String, String> parameters() {
    return Map.of("key", "x'" + "5a".repeat(32) + "'", "legacy", "3");
  }
}
