package io.plinth.cli.rows;

import static java.util.stream.Collectors.joining;

import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Output;
import java.util.List;

/** The settings that say how results are printed. Options and dot commands change them. */
public final class Display {
  public String newline = "\n";
  public String nullValue = "";

  /** The table that insert mode names. */
  public String table = "table";

  /** For each column, a width that is negative to align right, or 0 to fit the values. */
  public List<Integer> widths = List.of();

  /** Where a column with no width of its own wraps, or 0 for never. */
  public int wrap;

  public boolean wrapsAtWords;
  public boolean quotesColumns;

  Mode mode = Mode.LIST;
  String separator = "|";
  boolean header;
  private boolean headerChosen;
  private boolean separatorChosen;

  public Mode mode() {
    return mode;
  }

  /** The mode and its options, as {@code .mode} alone shows them. */
  public String describeMode() {
    return switch (mode) {
      case BOX, COLUMN, MARKDOWN, TABLE ->
          "%s --wrap %d --wordwrap %s --%squote"
              .formatted(mode, wrap, wrapsAtWords ? "on" : "off", quotesColumns ? "" : "no");
      case TABS -> "list"; // To sqlite3 it is no more than that, with another separator.
      default -> mode.toString();
    };
  }

  /** Chooses a format as an option does, which resets less than {@code .mode}. */
  public void chooseByOption(Mode chosen) {
    mode = chosen;
    switch (chosen) {
      case CSV, TEXT_CSV -> separate(",", newline);
      case SPREADSHEET -> separate(",", "\r\n");
      case QUOTE -> separate(",", "\n");
      case TABS -> separate("\t", "\n");
      case ASCII -> separate("\037", "\036");
      default -> {}
    }
  }

  /** Chooses a format as {@code .mode} does. */
  public void choose(Mode chosen) {
    mode = chosen == Mode.QBOX ? Mode.BOX : chosen;
    switch (chosen) {
      case CSV -> separate(",", "\r\n");
      case LIST -> separate("|", "\n");
      case TCL -> separate(" ", "\n");
      case TABS -> separate("\t", newline);
      case LINE, COLUMN -> newline = "\n";
      default -> chooseByOption(mode);
    }
    header |= chosen == Mode.COLUMN && !headerChosen;
  }

  private void separate(String columns, String rows) {
    separator = columns;
    newline = rows;
    separatorChosen = mode == Mode.TABS || mode == Mode.ASCII;
  }

  public String separator() {
    return separator;
  }

  /** Whether the user asked for this very separator, rather than getting it with a format. */
  public boolean separatorChosen() {
    return separatorChosen;
  }

  public void chooseSeparator(String chosen) {
    separator = chosen;
    separatorChosen = true;
  }

  public void chooseHeader(boolean on) {
    header = on;
    headerChosen = true;
  }

  /** Starts a result. */
  public Rows start(Output out, List<String> columns) {
    return switch (mode) {
      case ASCII, CSV, LIST, QUOTE, SPREADSHEET, TABS, TCL, TEXT_CSV ->
          new SeparatedRows(out, this, columns);
      case BOX, COLUMN, MARKDOWN, QBOX, TABLE -> new ColumnRows(out, this, columns);
      case JSON, TEXT_JSON -> new JsonRows(out, columns, mode == Mode.TEXT_JSON);
      case TEXT_TABLE -> new TableRows(out, columns);
      case INSERT -> inserts(out, columns);
      case LINE -> lines(out, columns);
      case HTML -> html(out, columns);
    };
  }

  private Rows inserts(Output out, List<String> columns) {
    String names = columns.stream().map(Literals::name).collect(joining(",", "(", ")"));
    String target = Literals.name(table) + (header ? names : "");
    return row -> out.println(Literals.insert(target, row, false));
  }

  private Rows lines(Output out, List<String> columns) {
    int width = columns.stream().mapToInt(Escapes::width).reduce(5, Math::max);
    return new Rows() {
      private String gap = "";

      @Override
      public void add(List<Cell> row) {
        out.print(gap);
        gap = newline;
        for (int i = 0; i < row.size(); i++) {
          String name = " ".repeat(width - Escapes.width(columns.get(i))) + columns.get(i);
          out.print(name + " = " + row.get(i).textOr(nullValue) + newline);
        }
      }
    };
  }

  private Rows html(Output out, List<String> columns) {
    return new Rows() {
      private boolean headerDue = header;

      @Override
      public void add(List<Cell> row) {
        if (headerDue) {
          write("TH", columns);
          headerDue = false;
        }
        write("TD", row.stream().map(cell -> cell.textOr(nullValue)).toList());
      }

      private void write(String tag, List<String> texts) {
        out.print("<TR>");
        for (String text : texts) {
          String safe =
              text.replace("&", "&amp;")
                  .replace("<", "&lt;")
                  .replace(">", "&gt;")
                  .replace("\"", "&quot;")
                  .replace("'", "&#39;");
          out.println("<" + tag + ">" + safe + "</" + tag + ">");
        }
        out.println("</TR>");
      }
    };
  }
}
