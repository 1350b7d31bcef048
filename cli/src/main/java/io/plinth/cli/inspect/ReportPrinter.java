package io.plinth.cli.inspect;

import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Output;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Prints a report, for people or as JSON. */
public final class ReportPrinter {
  private final Output out;

  public ReportPrinter(Output out) {
    this.out = out;
  }

  /** Prints one JSON object. */
  public void json(Report report) {
    out.println(Json.of(tree(report)));
  }

  private static Map<String, @Nullable Object> tree(Report report) {
    boolean known = report.inspection != null;
    Map<String, @Nullable Object> tree = new LinkedHashMap<>();
    tree.put("path", report.path.toString());
    tree.put("exists", !report.file.isEmpty());
    tree.putAll(report.file);
    tree.put("stack", report.inspection == null ? null : report.inspection.stack());
    tree.put("file_system", report.fileSystem);
    tree.put("header", report.header.isEmpty() ? null : report.header);
    tree.put("side_files", report.sideFiles);
    tree.put("log_frames", known ? report.fact("log_frames") : null);
    tree.put("frames_not_checkpointed", known ? report.fact("frames_not_checkpointed") : null);
    tree.put("hot_journal", known ? report.hotJournal() : null);
    tree.put("locks_visible", LockTable.isAvailable());
    tree.put("locks", report.locks.stream().map(ReportPrinter::tree).toList());
    tree.put("warnings", report.warnings);
    return tree;
  }

  private static Map<String, @Nullable Object> tree(HeldLock lock) {
    Map<String, @Nullable Object> tree = new LinkedHashMap<>();
    tree.put("file", lock.file().toString());
    tree.put("lock", lock.name());
    tree.put("pid", lock.pid() < 0 ? null : lock.pid());
    tree.put("process", lock.pid() < 0 ? null : LockTable.nameOf(lock.pid()));
    return tree;
  }

  /** Prints a line for each fact. */
  public void text(Report report) {
    line("path", report.path);
    line("file", report.file.isEmpty() ? "missing" : summary(report.file));
    line("stack", report.inspection == null ? "unknown" : report.inspection.stack());
    line("file system", report.fileSystem);
    report.header.forEach((name, value) -> line(name.replace('_', ' '), value));
    if (report.sideFiles.isEmpty()) {
      line("side files", "none");
    }
    report.sideFiles.forEach(file -> line("side file", file.get("path") + ", " + summary(file)));
    if (report.fact("log_frames") > 0) {
      line(
          "log",
          report.fact("log_frames")
              + " committed frames, "
              + report.fact("frames_not_checkpointed")
              + " not checkpointed");
    }
    if (report.fact("hot_journal") != 0) {
      line("journal", report.hotJournal() ? "hot" : "in use by a writer");
    }
    if (!LockTable.isAvailable()) {
      line("locks", "this system does not list them");
    } else if (report.locks.isEmpty()) {
      line("locks", "none");
    }
    report.locks.forEach(lock -> line("lock", lock.name() + ", held by " + holder(lock.pid())));
    report.warnings.forEach(warning -> line("warning", warning));
  }

  private static String summary(Map<String, Object> file) {
    String size = file.get("size") + " bytes";
    return file.containsKey("owner")
        ? size + ", " + file.get("permissions") + ", owner " + file.get("owner")
        : size;
  }

  private static String holder(long pid) {
    return pid < 0 ? "an unknown process" : "process " + pid + " (" + LockTable.nameOf(pid) + ")";
  }

  private void line(String label, Object value) {
    out.println("%-15s %s".formatted(label, Escapes.controls(value.toString())));
  }
}
