/**
 * A VFS on the JDK's file API that keeps to Windows' rules, and so works on any system.
 *
 * <ul>
 *   <li>A file that can be locked is opened once per process, and closed with its last handle. The
 *       JDK refuses overlapping locks within a JVM, and on POSIX closing any descriptor of a file
 *       drops all the process's locks on it.
 *   <li>Only one copy of this package in a JVM has a given file open.
 *   <li>No interruptible call is made on a thread that can be interrupted.
 *   <li>A lock is never converted, and is released with exactly the range it was taken with.
 *   <li>A probe never takes a lock that another process could mistake for a live owner.
 *   <li>A back-off sleeps with no monitor held.
 * </ul>
 */
@NullMarked
package io.plinth.vfs.windows;

import org.jspecify.annotations.NullMarked;
