/**
 * A replica's files as one history: planning a restore, merging files and expiring them.
 *
 * <ol>
 *   <li>Level 0 has one file for each transaction, levels 1 to 3 merge the level below, and level 9
 *       has snapshots. A transaction here is one upload, which may hold many commits.
 *   <li>A file is deleted only when others cover it. The newest file of level 0 always stays.
 *   <li>Level 0 is deleted oldest first, and no file within five minutes of its arrival. A second
 *       writer relies on both to collide with the first.
 * </ol>
 */
@NullMarked
package io.plinth.replica.history;

import org.jspecify.annotations.NullMarked;
