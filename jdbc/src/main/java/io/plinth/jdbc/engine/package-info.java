/**
 * The native boundary. It turns the engine's structs and function pointers into Java interfaces,
 * and knows nothing of transactions.
 *
 * <ol>
 *   <li>Nothing is thrown out of an upcall, which would end the JVM. Each hands its failure to the
 *       file concerned, and returns a result code.
 *   <li>The JDK's own part of an upcall cannot be guarded, so it must not fail. {@code StackSpace}
 *       sees that it has stack, and {@code Native} that it needs no heap.
 * </ol>
 */
@NullMarked
package io.plinth.jdbc.engine;

import org.jspecify.annotations.NullMarked;
