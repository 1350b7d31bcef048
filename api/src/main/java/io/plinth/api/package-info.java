/**
 * The four services that make up a storage stack: {@link io.plinth.api.Vfs}, {@link
 * io.plinth.api.LockService}, {@link io.plinth.api.Journal} and {@link io.plinth.api.Codec}. A
 * fifth, {@link io.plinth.api.Follower}, stands beside a stack and reads its commits.
 *
 * <h2>Scope</h2>
 *
 * <p>All connections of one runtime to one database share one stack: one {@link
 * io.plinth.api.Volume}, one open database file, one {@link io.plinth.api.DatabaseLock} and one
 * {@link io.plinth.api.Store}. The runtime arbitrates between its own connections. To a module,
 * every other stack is another process, even if it lives in the same JVM. Only a {@link
 * io.plinth.api.PageCodec} belongs to a single connection.
 *
 * <h2>Rules for every module</h2>
 *
 * <ul>
 *   <li>A failure is a {@link io.plinth.api.StorageException} that names the file and the cause.
 *       Anything else that is thrown is reported to the user as an I/O error.
 *   <li>An interrupt never aborts a call, closes a file or drops a lock. The thread's interrupt
 *       status is left as it was found.
 *   <li>A {@link java.lang.foreign.MemorySegment} argument may be native or on the heap, has no
 *       particular alignment, and is valid only during the call.
 *   <li>{@code close} may be called twice, and releases everything even when it throws. Nothing
 *       else is called on an object during or after its {@code close}.
 *   <li>A module is swapped by closing its stacks between transactions and opening new ones. So
 *       what must outlive a stack belongs in files, and a module's threads end with its last stack.
 * </ul>
 */
@NullMarked
package io.plinth.api;

import org.jspecify.annotations.NullMarked;
