/**
 * The {@code plinth} command. It embeds Felix, deploys the distribution's bundles, and reaches them
 * through two services: the JDBC driver and the runtime.
 *
 * <p>This package holds the command line. Below it, each of {@code inspect}, {@code shell}, {@code
 * data}, {@code script}, {@code rows} and {@code text} uses only those that follow it, and {@link
 * io.plinth.cli.Failure}.
 *
 * <h2>Invariants</h2>
 *
 * <ol>
 *   <li>Standard output carries results only, exactly as stored unless it is a terminal. Standard
 *       error is silent when all is well.
 *   <li>A failure is one line, perhaps with a caret below it, and a status that is not zero. No
 *       statement runs after one fails, except in the shell or with {@code .bail off}.
 *   <li>However the command ends, short of a kill, connections close before the framework stops, so
 *       queued writes reach the disk.
 *   <li>Memory grows with the longest statement and the widest row, not with a script or a result.
 *       The exception is the modes that align columns as sqlite3 does.
 * </ol>
 */
@NullMarked
package io.plinth.cli;

import org.jspecify.annotations.NullMarked;
