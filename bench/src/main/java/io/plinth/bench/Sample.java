package io.plinth.bench;

/**
 * One trial's result. Times are in milliseconds.
 *
 * @param busy how often SQLITE_BUSY was seen
 * @param closing the time to close the connections, which includes draining a queue
 */
record Sample(double perSecond, double p999, double longest, double busy, double closing) {}
