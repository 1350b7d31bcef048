/**
 * The runtime: {@link io.plinth.runtime.Plinth} knows the modules and opens databases, and a {@link
 * io.plinth.runtime.Session} runs page transactions on one.
 */
@NullMarked
package io.plinth.runtime;

import org.jspecify.annotations.NullMarked;
