/**
 * Turns the engine's file calls into page transactions.
 *
 * <ol>
 *   <li>The engine always believes that it is in {@code journal_mode=DELETE} and {@code
 *       locking_mode=NORMAL}, on a plain file. So it takes and drops locks around every
 *       transaction, and those calls mark where transactions begin and end.
 *   <li>Its journal is only an undo buffer, and its super-journal only a signal. Neither reaches
 *       the database's folder.
 *   <li>Only {@code COMMIT_PHASETWO}, or the synced deletion of the super-journal, means commit. A
 *       rollback writes and syncs too. Unlocking without a commit is a rollback.
 *   <li>The change counter that the engine sees is made up. It moves whenever the engine's cache
 *       may be out of date, and at no other time.
 *   <li>Nothing is thrown out of an upcall, which would end the JVM. The failure waits in the
 *       connection's {@code Link}, and becomes the cause of the statement's exception.
 *   <li>A virtual thread waits for a transaction to begin outside the engine: see {@code Detour}.
 *       Work that is supervised as repeatable is therefore one statement, when on such a thread.
 *   <li>Outside the engine, a call that may take a module's monitor goes through {@code Errand}.
 * </ol>
 */
@NullMarked
package io.plinth.jdbc.bridge;

import org.jspecify.annotations.NullMarked;
