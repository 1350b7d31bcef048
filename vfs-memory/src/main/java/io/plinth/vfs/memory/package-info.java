/**
 * {@code vfs=memory}: files on the Java heap.
 *
 * <ol>
 *   <li>The files belong to the provider, not to a volume. So they outlive every connection, and
 *       the swap of any other module, and they go when this module does.
 *   <li>A file's bytes past its length are zeros, so growing it never uncovers old content.
 *   <li>Reading takes no lock.
 * </ol>
 */
@NullMarked
package io.plinth.vfs.memory;

import org.jspecify.annotations.NullMarked;
