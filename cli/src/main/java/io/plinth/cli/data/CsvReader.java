package io.plinth.cli.data;

import io.plinth.cli.Failure;
import io.plinth.cli.text.TextInput;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Splits text into rows and fields. A CSV library would not do: this has to take sqlite3's other
 * separators, tell an empty row from a quoted empty field, and name the line of a stray byte.
 */
final class CsvReader {
  /** What {@link TextInput#read} returns. */
  interface Source {
    int read() throws IOException;
  }

  /**
   * How a file is laid out.
   *
   * @param newline what ends a row. LF also stands for CRLF, and for CR if that ends the first row
   * @param trims whether spaces around a field are dropped
   */
  record Syntax(char separator, char newline, boolean quotes, boolean trims) {
    Syntax with(char other) {
      return new Syntax(other, newline, quotes, trims);
    }
  }

  /**
   * One record.
   *
   * @param line where it starts
   * @param empty whether it has nothing but separators and spaces. A blank line is one empty field
   */
  record Row(List<String> fields, long line, boolean empty) {}

  private static final int END = -1;
  private static final int NONE = -2;

  private final Source source;
  private final Syntax syntax;
  private final IntFunction<String> explainStray;
  private final StringBuilder field = new StringBuilder();
  private int ahead = NONE;
  private long line = 1;
  private boolean started;
  private boolean returnEndsLines;

  CsvReader(Source source, Syntax syntax, IntFunction<String> explainStray) {
    this.source = source;
    this.syntax = syntax;
    this.explainStray = explainStray;
  }

  @Nullable Row next() throws Failure {
    while (!started && peek() == '\ufeff') {
      take();
    }
    if (peek() == END) {
      return null;
    }
    long first = line;
    List<String> fields = new ArrayList<>();
    boolean empty = true;
    boolean more;
    do {
      field.setLength(0);
      while (syntax.trims() && peek() == ' ' && syntax.separator() != ' ') {
        take();
      }
      boolean quoted = syntax.quotes() && peek() == '"';
      if (quoted) {
        takeQuoted();
      }
      int length = field.length();
      more = takeToEndOfField();
      while (syntax.trims() && field.length() > length && field.charAt(field.length() - 1) == ' ') {
        field.setLength(field.length() - 1);
      }
      if (quoted && field.length() > length) {
        throw new Failure(
            """
            line %d: text follows the closing quote of field %d. Inside quotes, a quote is \
            written twice. If quotes are ordinary characters in this file, use --no-quotes\
            """
                .formatted(line - (more ? 0 : 1), fields.size() + 1));
      }
      fields.add(field.toString());
      empty &= !quoted && fields.getLast().isBlank();
    } while (more);
    started = true;
    return new Row(fields, first, empty);
  }

  private void takeQuoted() throws Failure {
    long first = line;
    take();
    while (true) {
      int c = take();
      if (c == END) {
        throw new Failure(
            "line "
                + first
                + ": a quote opens a field and is never closed. Is the file cut short?");
      } else if (c == '"' && peek() != '"') {
        return;
      }
      line += c == '\n' || (c == '\r' && returnEndsLines) ? 1 : 0;
      field.append((char) (c == '"' ? take() : c));
    }
  }

  /** Returns true if another field follows in this row. */
  private boolean takeToEndOfField() throws Failure {
    for (int c; (c = take()) != syntax.separator(); ) {
      if (c == END
          || c == syntax.newline()
          || (c == '\r' && syntax.newline() == '\n' && takeLineEnd())) {
        line++;
        return false;
      } else if (c == 0) {
        throw new Failure(
            "line "
                + line
                + ": a NUL character. Is this a text file? Save a spreadsheet as CSV first");
      } else if (c != '\r' || syntax.newline() != '\n') {
        field.append((char) c);
      }
    }
    return true;
  }

  /** After a CR, takes the rest of a line end. If it is none, the CRs join the field. */
  private boolean takeLineEnd() throws Failure {
    int returns = 1;
    for (; !returnEndsLines && peek() == '\r'; returns++) { // Two conversions leave CR CR LF.
      take();
    }
    if (peek() == '\n' || peek() == END) {
      take();
      return true;
    }
    returnEndsLines |= !started;
    if (!returnEndsLines) {
      field.repeat('\r', returns);
    }
    return returnEndsLines;
  }

  private int take() throws Failure {
    int c = peek();
    if (c >= TextInput.STRAY) {
      throw new Failure("line " + line + ": " + explainStray.apply(c));
    }
    ahead = c == END ? END : NONE;
    return c;
  }

  private int peek() throws Failure {
    if (ahead == NONE) {
      try {
        ahead = source.read();
      } catch (IOException e) {
        throw new Failure("line " + line + ": " + e.getMessage(), e);
      }
    }
    return ahead;
  }
}
