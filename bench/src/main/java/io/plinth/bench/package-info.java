/** The same JDBC workloads on Plinth and on plain sqlite-jdbc. */
@NullMarked
package io.plinth.bench;

import org.jspecify.annotations.NullMarked;
