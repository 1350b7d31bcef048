package io.plinth.bench;

/**
 * One run's result. Times are in milliseconds.
 *
 * @param busy how often SQLITE_BUSY was seen
 * @param drain the time to write out what was still queued
 * @param allocated the bytes of Java heap for each operation
 */
record Sample(
    double perSecond, double p999, double longest, double busy, double drain, double allocated) {
  /** A run of which only the rate is known. */
  static Sample ofRate(double perSecond) {
    return new Sample(perSecond, Double.NaN, Double.NaN, Double.NaN, Double.NaN, Double.NaN);
  }
}
