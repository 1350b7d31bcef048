/** The runtime itself: it finds and loads modules, opens sessions, and shows itself in JMX. */
@NullMarked
package io.plinth.runtime.internal.host;

import org.jspecify.annotations.NullMarked;
