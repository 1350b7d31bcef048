/** Queries a replica in place. Each transaction reads one fixed list of files, by byte ranges. */
@NullMarked
package io.plinth.replica.read;

import org.jspecify.annotations.NullMarked;
