package io.plinth.journal.wal;

/** The threads and memory that all of a provider's databases share. */
final class Resources {
  final Background background = new Background();
  final Sweeper sweeper = new Sweeper(background);
  final FrameBuffers buffers = new FrameBuffers();
}
