/**
 * Wires modules into a stack for each database, and swaps them.
 *
 * <ol>
 *   <li>Sessions with the same file and the same modules share one {@code Database}. It has at most
 *       one {@code Stack} at a time, which alone refers to module objects. A session reaches the
 *       stack only between entering and leaving the database, so an idle one pins nothing.
 *   <li>A stack is closed only when no session is inside, and the next opens only after that.
 *   <li>Nobody waits for a missing module while inside, and no module code runs under the
 *       database's or the registry's monitor.
 * </ol>
 */
@NullMarked
package io.plinth.runtime.internal.wiring;

import org.jspecify.annotations.NullMarked;
