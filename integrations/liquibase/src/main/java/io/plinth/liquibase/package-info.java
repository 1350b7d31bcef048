/** Lets Liquibase take a jdbc:plinth: URL. */
@NullMarked
package io.plinth.liquibase;

import org.jspecify.annotations.NullMarked;
