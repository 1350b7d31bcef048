/**
 * The write-ahead log, in SQLite's format and under its locking protocol.
 *
 * <ol>
 *   <li>The log is the truth, and the index a cache of it. Only the holder of the write lock adds
 *       to either. Frames past the published index header are invisible to readers.
 *   <li>A reader holds a read slot whose mark is at most its snapshot. No checkpoint passes a held
 *       mark. Slot 0 is for a reader that needs nothing from the log, and stops all checkpoints.
 *   <li>Stock SQLite's checkpoint counts a frame as copied, and skips it, if its page has a later
 *       one. So a reader trusts only a count that it read while its snapshot was the newest state.
 *   <li>A frame is durable before it is copied into the database, and the database is durable
 *       before the copy is announced. Stock SQLite syncs the database only once all is copied.
 *   <li>The log restarts only when all of it is announced as copied and slots 1 to 4 are free. Its
 *       new header is durable before an old frame is overwritten, or else a prefix of the old log
 *       could be recovered over newer pages.
 *   <li>A commit that asks for a sync is published only after it. The write lock is kept until
 *       then, and meanwhile only writers of this store build on the unpublished commit. A reader
 *       may become such a writer, if it has read no page that the commit changes.
 *   <li>A writer first cuts off any commits that were never published, so no recovery finds them
 *       after its own.
 *   <li>The log is removed only when all of it is in the database and no other process has the
 *       database open.
 * </ol>
 */
@NullMarked
package io.plinth.journal.wal;

import org.jspecify.annotations.NullMarked;
