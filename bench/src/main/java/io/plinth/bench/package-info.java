/**
 * The same JDBC workloads on Plinth and on plain sqlite-jdbc.
 *
 * <ol>
 *   <li>The two sides run in pairs, in alternating order. Each ratio, except the cold one, is taken
 *       within a pair, so that a change in the machine's load affects both sides.
 *   <li>Each workload has a new folder and runs in a new JVM.
 * </ol>
 */
@NullMarked
package io.plinth.bench;

import org.jspecify.annotations.NullMarked;
