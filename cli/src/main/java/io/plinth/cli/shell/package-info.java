/** Runs statements and dot commands, from a script or from a person at a terminal. */
@NullMarked
package io.plinth.cli.shell;

import org.jspecify.annotations.NullMarked;
