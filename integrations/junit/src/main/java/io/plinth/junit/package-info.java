/** A JUnit extension that injects storage faults and swaps modules under an application. */
@NullMarked
package io.plinth.junit;

import org.jspecify.annotations.NullMarked;
