package io.plinth.api;

/**
 * The result of a checkpoint: the three columns of {@code PRAGMA wal_checkpoint}.
 *
 * @param busy whether another connection kept it from doing all that its mode asks
 * @param logFrames the committed frames in the log, or -1 if unknown
 * @param copiedFrames how many of them are now in the database, or -1 if unknown
 */
public record Checkpointed(boolean busy, long logFrames, long copiedFrames) {
  /** The answer for a database that has no log. */
  public static final Checkpointed NO_LOG = new Checkpointed(false, -1, -1);
}
