/**
 * Page transactions on a database's current stack.
 *
 * <ol>
 *   <li>Every transaction holds {@code SHARED}, and a change of format needs {@code EXCLUSIVE}. So
 *       the format that a transaction finds holds until it ends.
 *   <li>No file of a commit reaches its commit point until every file is prepared.
 *   <li>After a failure the read transaction goes on only if its snapshot is certainly the one that
 *       the write transaction began with. Otherwise it is lost, and calls fail until it is ended.
 *   <li>Ending a transaction allocates nothing here, so that it works when the heap is full.
 * </ol>
 */
@NullMarked
package io.plinth.runtime.internal.transaction;

import org.jspecify.annotations.NullMarked;
