/** The controls of {@code vfs=async}, which trades the durability of recent commits for speed. */
@NullMarked
package io.plinth.asyncio;

import org.jspecify.annotations.NullMarked;
