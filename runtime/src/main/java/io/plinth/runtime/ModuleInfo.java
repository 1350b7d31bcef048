package io.plinth.runtime;

/**
 * An installed module.
 *
 * @param kind {@code vfs}, {@code lock}, {@code journal}, {@code codec} or {@code follower}
 * @param rank of several modules with one name, the highest is used; of equals, the oldest
 * @param provider the name of its class
 */
public record ModuleInfo(String kind, String name, int rank, String provider) {}
