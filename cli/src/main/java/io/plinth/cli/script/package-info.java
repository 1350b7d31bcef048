/** Reads SQL and dot commands, and finds the place of an error in them. */
@NullMarked
package io.plinth.cli.script;

import org.jspecify.annotations.NullMarked;
