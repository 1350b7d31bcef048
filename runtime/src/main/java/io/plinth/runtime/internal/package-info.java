/**
 * The runtime at work. The driver and the command use it; it is no part of the API, and may change
 * in any release.
 *
 * <h2>Invariants</h2>
 *
 * <ol>
 *   <li>Sessions with the same file and the same modules share one {@code Database}. It has at most
 *       one {@code Stack} at a time, which alone refers to module objects. A session reaches the
 *       stack only between entering and leaving the database, so an idle one pins nothing.
 *   <li>A stack is closed only when no session is inside, and the next opens only after that.
 *   <li>Nobody waits for a missing module while inside, and no module code runs under the
 *       database's or the registry's monitor.
 *   <li>Every transaction holds {@code SHARED}, and a change of format needs {@code EXCLUSIVE}. So
 *       the format that a transaction finds holds until it ends.
 *   <li>A writer holds the database's turn from before it takes a lock until its commit is ordered.
 * </ol>
 */
@NullMarked
package io.plinth.runtime.internal;

import org.jspecify.annotations.NullMarked;
