/**
 * Files through POSIX calls, and the lock services that SQLite offers on Unix. The lock services
 * use the api alone, so they work over any VFS and on any system.
 *
 * <ul>
 *   <li>Locks belong to the open file description. They conflict with stock SQLite's POSIX locks
 *       and with our other descriptors, and no stray {@code close} drops them. A system without
 *       such locks gets {@code ProcessLocks}.
 *   <li>Our own {@code close} would drop the POSIX locks that stock SQLite holds in this process,
 *       so it is put off while other code may have the file open: see {@code Descriptors}.
 *   <li>No file is kept on descriptor 0, 1 or 2.
 *   <li>No call is interruptible, and {@code EINTR} is retried everywhere but in {@code close}.
 *   <li>A failed sync is reported and never repeated here.
 * </ul>
 */
@NullMarked
package io.plinth.vfs.unix;

import org.jspecify.annotations.NullMarked;
