/**
 * For file systems on which lock calls fail or mappings are not coherent. Nothing here makes a lock
 * call or maps a file. Connections of one runtime still exclude each other; other processes are
 * neither seen nor kept out.
 */
@NullMarked
package io.plinth.vfs.nolock;

import org.jspecify.annotations.NullMarked;
