/**
 * Tests for storage modules. Extend {@code VfsContract}, {@code LockContract}, {@code
 * JournalContract} or {@code CodecContract} and supply a factory. For tests of your own, {@link
 * io.plinth.tck.SimulatedDisk} loses power and {@link io.plinth.tck.FaultyVfs} intercepts calls.
 *
 * <h2>Invariants</h2>
 *
 * <ul>
 *   <li>A contract asks only for what the Javadoc of {@code io.plinth.api} promises.
 *   <li>All the state of a simulated disk is guarded by the disk's monitor. No hook runs under it.
 *   <li>Blocks of content and pending changes are immutable, so disks share them freely.
 *   <li>An image depends only on the disk's history and the seed.
 * </ul>
 */
@NullMarked
package io.plinth.tck;

import org.jspecify.annotations.NullMarked;
