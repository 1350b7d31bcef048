/**
 * LTX version 3, as Litestream 0.5 writes it: a header, pages in ascending order, an index of those
 * pages, and a checksum. A file holds the pages that a range of transactions changed. One that
 * starts at transaction 1 holds the whole database. Integers are big-endian.
 */
@NullMarked
package io.plinth.replica.ltx;

import org.jspecify.annotations.NullMarked;
