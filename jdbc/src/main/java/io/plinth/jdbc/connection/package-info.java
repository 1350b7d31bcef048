/**
 * sqlite-jdbc's connection and statements, on Plinth's files.
 *
 * <ol>
 *   <li>Whatever may reach storage runs through the connection's {@code StatementRunner}.
 *   <li>The driver runs no query of its own that reads a database, or that takes a lock which the
 *       caller's statement would not.
 *   <li>While auto-commit is off, the engine has a transaction open. It holds no lock until its
 *       first statement.
 * </ol>
 */
@NullMarked
package io.plinth.jdbc.connection;

import org.jspecify.annotations.NullMarked;
