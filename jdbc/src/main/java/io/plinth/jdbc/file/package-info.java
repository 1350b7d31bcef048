/**
 * The file protocol: turns the engine's file calls into page transactions.
 *
 * <ol>
 *   <li>The engine always believes that it is in {@code journal_mode=DELETE} and {@code
 *       locking_mode=NORMAL}, on a plain file. So it takes and drops locks around every
 *       transaction, and each {@code DatabaseFile} follows it through one {@code FileState}.
 *   <li>No lock is taken that the engine has not asked for.
 *   <li>The engine's journal only names pages, and its super-journal is only a signal. Neither
 *       reaches the database's folder. The engine's rollback mends its cache, and writes nothing.
 *   <li>A commit happens when no database of the connection has a first phase left that could fail.
 *   <li>The change counter that the engine sees is made up. It moves whenever the engine's cache
 *       may be out of date, and at no other time.
 *   <li>Only a self-contained connection, which has one file and no application code in the engine,
 *       builds on a commit that is not durable yet, or leaves the engine to wait for a lock.
 *   <li>A failure waits in the {@code ConnectionFiles}, and becomes the cause of the statement's
 *       exception.
 *   <li>Outside the engine, a call that may take a module's monitor goes through {@code
 *       PlatformCall}.
 * </ol>
 */
@NullMarked
package io.plinth.jdbc.file;

import org.jspecify.annotations.NullMarked;
