package io.plinth.cli.shell;

import static java.util.stream.Collectors.joining;

import io.plinth.cli.Failure;
import io.plinth.cli.script.DotLine;
import java.util.List;

/** The names of the dot commands, and what {@code .help} says of them. */
final class Help {
  /** A line for each command, and below it the details that {@code .help NAME} adds. */
  private static final List<String> ENTRIES =
      List.of(
          """
          .backup [DB] FILE       Copy the database to FILE, even while it is in use
          .bail on|off            Stop a script at its first failure, or go on
          .databases              List the open databases and their files
          .dump [PATTERN...]      Write the database as SQL
              PATTERN             Only the tables, views, indexes and triggers named LIKE it
              --data-only         Only the INSERT statements
              --newlines          Let text span lines
              --nosys             Leave out SQLite's own tables
              --preserve-rowids   Keep the rowids of tables that have no column for them
          .exit [STATUS]          Leave with a status
          .headers on|off         Print column names before the rows
          .help [COMMAND]         List the commands, or show the options of one
          .import FILE TABLE      Read CSV into TABLE, or make it from the file's header
              --csv               Read CSV, whatever .mode says
              --ascii             Fields end at \\037 and rows at \\036
              --separator C       Fields end at C
              --encoding NAME     The file's code page, such as windows-1252
              --skip N            Leave out the first N rows
              --schema DB         The table is in this attached database
              --keep-empty        Import rows that hold nothing, too
              --trim              Drop the spaces around each field
              --no-quotes         A quote is an ordinary character
              -v                  Say how many rows were added
              FILE may be "|COMMAND", to read a command's output
          .indexes [TABLE]        List the indexes, or those of the tables named LIKE TABLE
          .mode [MODE] [TABLE]    Choose how results are printed
              MODE is ascii, box, column, csv, html, insert, json, line, list, markdown,
              qbox, quote, spreadsheet, table, tabs or tcl. TABLE is for insert
              --wrap N            Wrap columns at N characters, not 60. 0 is never
              --wordwrap on, --ww Wrap between words
              --quote             Show values as SQL literals
          .modules                List the installed modules
          .nullvalue TEXT         Print TEXT for NULL
          .once FILE              As .output, for the next statement only
          .output [FILE]          Send results to FILE, or back to standard output
              --bom               Start the file with a byte-order mark
              FILE may be "|COMMAND", to write to a command
          .print TEXT...          Print a line
          .quit                   Leave; so does Ctrl-D
          .read FILE              Run the script in FILE
              --encoding NAME     The file's code page, such as windows-1252
              FILE may be "|COMMAND", to run a command's output
          .restore [DB] FILE      Replace all of the database with the one in FILE
          .save [DB] FILE         The same as .backup
          .schema [PATTERN]       Show the statements that create the tables named LIKE it
          .separator COLUMN [ROW] Choose the separators for results and for .import
          .stack                  Show each open database with its modules and counters
          .swap JAR               Put a jar's modules in place of those with the same names
          .tables [PATTERN]       List the tables and views, or those named LIKE the pattern
          .timeout MILLISECONDS   Wait this long for a lock that another connection holds
          .timer on|off           Show how long each statement takes
          .width N...             Set the widths of columns. A negative one aligns right
          """
              .split("(?m)^(?=\\.)"));

  static final List<String> NAMES =
      ENTRIES.stream().map(it -> it.substring(0, it.indexOf(' '))).toList();

  private Help() {}

  /** Completes a shortened name that can mean only one command. */
  static String fullName(String typed) {
    List<String> meanings = DotLine.meanings(typed, NAMES);
    return meanings.size() == 1 ? meanings.getFirst() : typed;
  }

  static String about(String topic) throws Failure {
    if (topic.isEmpty()) {
      return ENTRIES.stream().map(it -> it.substring(0, it.indexOf('\n') + 1)).collect(joining());
    }
    String name = topic.startsWith(".") ? topic : "." + topic;
    String text = ENTRIES.stream().filter(it -> it.startsWith(name)).collect(joining());
    if (text.isEmpty()) {
      throw new Failure("there is no command " + name + "; .help lists them");
    }
    return text;
  }
}
