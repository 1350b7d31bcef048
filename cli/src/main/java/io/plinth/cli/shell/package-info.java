/**
 * Runs statements and dot commands, from a script or from a person at a terminal.
 *
 * <ol>
 *   <li>Results are flushed after each statement, before the next is read.
 *   <li>Results that cannot be written end a script, even with {@code .bail off}.
 *   <li>The history file gets nothing from a session on an encrypted database, and nothing more
 *       once a statement has given a key.
 * </ol>
 */
@NullMarked
package io.plinth.cli.shell;

import org.jspecify.annotations.NullMarked;
