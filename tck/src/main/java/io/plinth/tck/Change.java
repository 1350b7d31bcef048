package io.plinth.tck;

/** Something done to a file and not yet synced. */
sealed interface Change {
  void applyTo(Content content);

  /** Bytes written at a position. */
  @SuppressWarnings("ArrayRecordComponent") // Never changed or compared.
  record Write(long position, byte[] bytes) implements Change {
    @Override
    public void applyTo(Content content) {
      content.write(position, bytes);
    }

    long end() {
      return position + bytes.length;
    }
  }

  /** A new length. */
  record Resize(long size) implements Change {
    @Override
    public void applyTo(Content content) {
      content.resize(size);
    }
  }
}
