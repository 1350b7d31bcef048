/**
 * Reads SQL and dot commands, and finds the place of an error in them.
 *
 * <ol>
 *   <li>A statement is returned as soon as its semicolon is read, without waiting for more input.
 *   <li>A byte that is not valid in the encoding is kept or refused. Only in a comment is it
 *       replaced.
 *   <li>To find the place of an error, statements are compiled but never run.
 * </ol>
 */
@NullMarked
package io.plinth.cli.script;

import org.jspecify.annotations.NullMarked;
