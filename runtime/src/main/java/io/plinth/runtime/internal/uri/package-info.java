/** Reads database URIs, and guesses what a misspelt name meant. */
@NullMarked
package io.plinth.runtime.internal.uri;

import org.jspecify.annotations.NullMarked;
