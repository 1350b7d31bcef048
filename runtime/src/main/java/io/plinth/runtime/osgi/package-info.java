/** Feeds a runtime from the OSGi service registry, and publishes it there. */
@NullMarked
package io.plinth.runtime.osgi;

import org.jspecify.annotations.NullMarked;
