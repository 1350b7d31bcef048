/**
 * Where a replica's files are kept: a folder or an S3 bucket, in Litestream's layout.
 *
 * <ol>
 *   <li>A file appears whole or not at all, and is never overwritten.
 *   <li>No message holds a credential.
 *   <li>An interrupt ends no call. Closing the store ends those that wait for the network.
 * </ol>
 */
@NullMarked
package io.plinth.replica.store;

import org.jspecify.annotations.NullMarked;
