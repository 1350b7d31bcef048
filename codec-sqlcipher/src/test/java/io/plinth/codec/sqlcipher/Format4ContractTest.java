package io.plinth.codec.sqlcipher;

import io.plinth.api.Codec;
import io.plinth.tck.CodecContract;
import java.util.Map;

class Format4ContractTest extends CodecContract {
  @Override
  protected Codec codec() {
    return new SqlCipherCodec();
  }

  /** Each damaged salt costs a derivation, so that is made cheap. */
  @Override
  protected Map<String, String> parameters() {
    return Map.of("key", "correct horse", "kdf_iter", "2");
  }
}
