/**
 * What the driver and the command need beyond the public interfaces. Neither this package nor any
 * below it is API, and they may change in any release.
 *
 * <p>Each of the packages below uses only those that follow it: {@code host}, {@code transaction},
 * {@code wiring}, {@code lock} and {@code uri}.
 */
@NullMarked
package io.plinth.runtime.internal;

import org.jspecify.annotations.NullMarked;
