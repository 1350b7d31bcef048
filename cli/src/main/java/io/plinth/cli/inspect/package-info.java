/** What {@code plinth inspect} finds out about a database. Nothing here changes or locks a file. */
@NullMarked
package io.plinth.cli.inspect;

import org.jspecify.annotations.NullMarked;
