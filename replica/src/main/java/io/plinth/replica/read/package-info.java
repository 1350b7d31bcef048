/**
 * Queries a replica in place. It fetches single pages from the files, by byte ranges.
 *
 * <ol>
 *   <li>A transaction sees one state from start to end. If one of its files is merged away, it goes
 *       on with other files that lead to the same state, or fails.
 *   <li>Nothing is written to the replica, and no lock is taken on it.
 *   <li>A small file is verified whole before it is used. Of a larger one, only the pages that are
 *       fetched are checked.
 * </ol>
 */
@NullMarked
package io.plinth.replica.read;

import org.jspecify.annotations.NullMarked;
