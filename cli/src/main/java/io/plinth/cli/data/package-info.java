/**
 * The work behind the dot commands that describe a database, or move data into it and out of it.
 */
@NullMarked
package io.plinth.cli.data;

import org.jspecify.annotations.NullMarked;
