package io.plinth.api;

/** How a file is opened. No mode truncates. */
public enum OpenMode {
  /** Reads a file that exists. */
  READ,
  /** Reads and writes a file that exists. */
  WRITE,
  /** Reads and writes, and creates the file if it is missing. */
  CREATE,
  /** Creates the file and fails if it exists. Of several racing callers, exactly one succeeds. */
  CREATE_NEW
}
