/** How an application gives a replica its S3 credentials. The rest is set in the URI. */
@NullMarked
package io.plinth.replica;

import org.jspecify.annotations.NullMarked;
