/**
 * How the sessions of one process take turns on one database.
 *
 * <ol>
 *   <li>{@code SharedLock} applies SQLite's five levels between sessions. It alone decides who may
 *       read and write.
 *   <li>{@code WriterQueue} decides who may ask for the write lock next. A writer holds the turn
 *       from before it takes the lock until its commit is ordered.
 *   <li>{@code TransactionOrder} only delays the start of transactions. Nothing is refused for its
 *       sake, and nothing relies on it for isolation.
 * </ol>
 */
@NullMarked
package io.plinth.runtime.internal.lock;

import org.jspecify.annotations.NullMarked;
