/**
 * The driver and data source for {@code jdbc:plinth:} URLs. Their connections are sqlite-jdbc's
 * {@link org.sqlite.SQLiteConnection}s, and their errors its {@link org.sqlite.SQLiteException}s,
 * with the {@link io.plinth.api.StorageException} as the cause where storage is at fault.
 */
@NullMarked
package io.plinth.jdbc;

import org.jspecify.annotations.NullMarked;
