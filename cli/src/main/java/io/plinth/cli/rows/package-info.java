/**
 * The formats in which results are printed. Those that sqlite3 has give the same bytes as it does.
 */
@NullMarked
package io.plinth.cli.rows;

import org.jspecify.annotations.NullMarked;
