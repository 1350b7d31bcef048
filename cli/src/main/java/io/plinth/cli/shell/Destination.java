package io.plinth.cli.shell;

import io.plinth.cli.Failure;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Streams;
import java.io.IOException;

/** Where results go now: standard output, or what {@code .output} or {@code .once} has named. */
final class Destination {
  private final Output standard;
  private Output current;
  private String name = "";
  private boolean once;

  Destination(Output standard) {
    this.standard = standard;
    this.current = standard;
  }

  Output out() {
    return current;
  }

  void open(String file, boolean forOneCommand) throws Failure {
    close();
    standard.flush();
    current = Streams.write(file);
    name = Streams.describe(file);
    once = forOneCommand;
  }

  /** Tells whether this output is the one that {@code .once} opened. */
  boolean isOnce(Output out) {
    return once && out.equals(current);
  }

  /** Goes back to standard output. */
  void close() throws Failure {
    try {
      if (!current.equals(standard)) {
        leave().close();
      }
    } catch (IOException e) {
      throw cannotWrite(e);
    }
  }

  /** Gives up a file that cannot be written. Losing standard output ends the command instead. */
  Failure giveUp(Output.Lost lost) {
    if (current.equals(standard)) {
      throw lost;
    }
    try {
      leave().close();
      return cannotWrite(lost);
    } catch (IOException e) {
      return cannotWrite(e); // It may know more, such as a command's status.
    }
  }

  private Output leave() {
    Output left = current;
    current = standard;
    once = false;
    return left;
  }

  private Failure cannotWrite(Exception e) {
    return new Failure("cannot write the results to " + name + ": " + e.getMessage(), e)
        .endingScript();
  }
}
