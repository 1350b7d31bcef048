/** Reads just enough SQL to tell what kind a statement is, and where it ends. */
@NullMarked
package io.plinth.jdbc.sql;

import org.jspecify.annotations.NullMarked;
