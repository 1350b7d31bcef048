/** Tells Spring Boot which driver and dialect a jdbc:plinth: URL needs. */
@NullMarked
package io.plinth.spring;

import org.jspecify.annotations.NullMarked;
