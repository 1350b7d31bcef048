/**
 * Write-behind: changes go into a {@code Backlog}, and one {@code Writer} thread per database
 * carries them out.
 *
 * <h2>Invariants</h2>
 *
 * <ul>
 *   <li>Whatever a crash can leave on the base, it could also have left if the same calls had been
 *       made there directly and cut short, or else it recovers to the same commit as such a state.
 *       Operations keep their order, except as {@code MergedCommit} and {@code LogRun} describe.
 *   <li>An operation stays in the backlog, and in its file's {@code Overlay}, until the base shows
 *       its result. So readers never depend on how far the writer has come.
 *   <li>The real lock is never lowered while the backlog holds anything.
 *   <li>After a failure nothing more is written, and every call that could return stale data or
 *       accept new data throws. The files are then as a killed process would have left them.
 *   <li>The backlog's monitor guards all mutable state of a volume. Writes, syncs and reads of the
 *       base happen outside it.
 * </ul>
 */
@NullMarked
package io.plinth.asyncio.internal;

import org.jspecify.annotations.NullMarked;
