/** A checksum on every page, in the format of SQLite's cksumvfs. */
module io.plinth.codec.checksum {
  requires io.plinth.api;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Codec with
      io.plinth.codec.checksum.ChecksumCodec;
}
