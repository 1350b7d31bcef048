/** Encryption in SQLCipher's formats 3 and 4. */
module io.plinth.codec.sqlcipher {
  requires io.plinth.api;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Codec with
      io.plinth.codec.sqlcipher.SqlCipherCodec;
}
