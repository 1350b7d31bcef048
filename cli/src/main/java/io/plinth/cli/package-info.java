/**
 * The {@code plinth} command. It embeds Felix, deploys the distribution's bundles, and reaches them
 * through two services: the JDBC driver and the runtime.
 *
 * <h2>Invariants</h2>
 *
 * <ol>
 *   <li>Standard output carries results only, in UTF-8. Standard error is silent when all is well.
 *   <li>A failure is one line and a status that is not zero. No statement runs after one fails,
 *       except in the shell.
 *   <li>However the command ends, short of a kill, connections close before the framework stops, so
 *       queued writes reach the disk.
 *   <li>Memory grows with the longest statement and the widest row, not with a script or a result.
 * </ol>
 */
@NullMarked
package io.plinth.cli;

import org.jspecify.annotations.NullMarked;
