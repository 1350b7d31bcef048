/**
 * The rollback journal, in SQLite's format.
 *
 * <ol>
 *   <li>No byte of the database is overwritten until its original page, and the database's original
 *       size, are in a journal segment that is durable and counted in its header. The exception is
 *       a page whose old content does not matter.
 *   <li>A segment's records are durable before the header counts them. Stock SQLite skips that sync
 *       at {@code NORMAL} and trusts a checksum that samples one byte in 200; this module does not.
 *   <li>The database is durable before the journal is retired. Retiring it is the commit point, or
 *       else the deletion of the super-journal that it names.
 *   <li>A journal that is kept for reuse is durably invalid before it is written again, so an old
 *       header never describes new records.
 *   <li>A journal's entry in its folder is durable before the journal is valid. The folder is not
 *       synced again for a kept journal that still holds this store's last records.
 *   <li>The file shrinks only after the commit point, so cut pages need no journalling.
 *   <li>A journal is hot when it starts with a non-zero byte, the database is not empty, and nobody
 *       holds {@code RESERVED}. Nothing is read until a hot journal has been played back.
 * </ol>
 */
@NullMarked
package io.plinth.journal.rollback;

import org.jspecify.annotations.NullMarked;
