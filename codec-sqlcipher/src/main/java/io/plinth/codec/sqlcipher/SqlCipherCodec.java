package io.plinth.codec.sqlcipher;

import io.plinth.api.Codec;
import io.plinth.api.PageCodec;
import io.plinth.api.Parameters;
import io.plinth.api.StorageException;
import java.util.Set;
import org.osgi.service.component.annotations.Component;

/** {@code codec=sqlcipher}: encryption that SQLCipher can read and write. */
@Component(service = Codec.class, property = "plinth.name=sqlcipher")
public final class SqlCipherCodec implements Codec {
  private final KeyCache keys = new KeyCache();

  /** Creates the provider. */
  public SqlCipherCodec() {}

  @Override
  public String name() {
    return "sqlcipher";
  }

  @Override
  public Set<String> parameters() {
    return Set.of("key", "key_file", "legacy", "kdf_iter", "cipher_page_size");
  }

  @Override
  public Set<String> secrets() {
    return Set.of("key");
  }

  @Override
  public PageCodec open(String path, Parameters parameters) throws StorageException {
    return new PageCipher(path, Format.of(path, parameters), Secret.of(path, parameters), keys);
  }
}
