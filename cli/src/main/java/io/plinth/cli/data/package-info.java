/**
 * The work behind the dot commands that describe a database, or move data into it and out of it.
 *
 * <ol>
 *   <li>An import whose file cannot be read to its end changes nothing.
 *   <li>A dump reads one snapshot. One that fails does not end in {@code COMMIT}.
 *   <li>An import, backup or restore refuses a file of an open database, since closing that file
 *       would drop the database's locks.
 * </ol>
 */
@NullMarked
package io.plinth.cli.data;

import org.jspecify.annotations.NullMarked;
