/**
 * Ships a database's commits to its replica.
 *
 * <ol>
 *   <li>Each file leads from the replica's newest state to one committed, durable state of the
 *       database. Which pages that takes is decided by their hashes in the ledger.
 *   <li>A hash in the ledger is that of the replica's page, or matches no page. So the hashes of a
 *       file's pages are erased, durably, before it is sent.
 *   <li>Transaction N + 1 is written only if N is this database's, and only if its name is free.
 *   <li>The database is never being read while the store is waited for.
 * </ol>
 */
@NullMarked
package io.plinth.replica.ship;

import org.jspecify.annotations.NullMarked;
