/** Text on its way in and out: encodings, files, pipes and the terminal. Nothing here knows SQL. */
@NullMarked
package io.plinth.cli.text;

import org.jspecify.annotations.NullMarked;
