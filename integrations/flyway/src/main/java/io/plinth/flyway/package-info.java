/** Lets Flyway take a jdbc:plinth: URL. */
@NullMarked
package io.plinth.flyway;

import org.jspecify.annotations.NullMarked;
