/** Publishes the driver in an OSGi framework. */
@NullMarked
package io.plinth.jdbc.osgi;

import org.jspecify.annotations.NullMarked;
