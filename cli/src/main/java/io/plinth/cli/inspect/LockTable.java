package io.plinth.cli.inspect;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The byte-range locks on a file, as Linux lists them. Reading the list takes no lock. */
final class LockTable {
  /**
   * A locked range.
   *
   * @param pid the holder, or -1 if the system does not tell
   */
  record Range(boolean exclusive, long first, long last, long pid) {
    boolean covers(long offset) {
      return first <= offset && offset <= last;
    }

    Range heldBy(long holder) {
      return new Range(exclusive, first, last, holder);
    }
  }

  private record Line(String device, Range range) {}

  private static final Path PROC = Path.of("/proc");

  /** A request that still waits has an arrow after the colon, and does not match. */
  private static final Pattern LINE =
      Pattern.compile(
          "\\d+: (?:POSIX|OFDLCK) +\\w+ +(READ|WRITE) +(-?\\d+) +(\\w+:\\w+):(\\d+) (\\d+) (\\w+)");

  private LockTable() {}

  static boolean isAvailable() {
    return Files.isReadable(PROC.resolve("locks"));
  }

  /**
   * Lists a file's locks. {@code /proc/locks} has them all, but names no process for one that
   * belongs to an open file description, as Plinth's do. Those are found in {@code fdinfo}.
   */
  static List<Range> of(Path file) throws IOException {
    String inode = Long.toUnsignedString((Long) Files.getAttribute(file, "unix:ino"));
    List<Line> unclaimed = parse(PROC.resolve("locks"), inode);
    Set<Range> ranges = new LinkedHashSet<>();
    for (Path process : unclaimed.isEmpty() ? List.<Path>of() : numbered(PROC)) {
      for (Path descriptor : numbered(process.resolve("fdinfo"))) {
        for (Line line : heldThrough(process, descriptor, file, inode)) {
          unclaimed.remove(line);
          ranges.add(line.range().heldBy(Long.parseLong(process.getFileName().toString())));
        }
      }
    }
    long id = (Long) Files.getAttribute(file, "unix:dev");
    String device = "%02x:%02x".formatted(id >> 8 & 0xfff, (id & 0xff) | (id >> 12 & 0xfff00));
    unclaimed.stream()
        .filter(it -> it.device().equals(device))
        .map(Line::range)
        .forEach(ranges::add);
    return List.copyOf(ranges);
  }

  /** A process's short name, or nothing if it has ended or is hidden. */
  static String nameOf(long pid) {
    try {
      return new String(Files.readAllBytes(PROC.resolve(pid + "/comm")), UTF_8).strip();
    } catch (IOException _) {
      return "";
    }
  }

  private static List<Line> heldThrough(Path process, Path descriptor, Path file, String inode) {
    try {
      List<Line> lines = parse(descriptor, inode);
      Path opened = process.resolve("fd").resolve(descriptor.getFileName());
      return lines.isEmpty() || Files.isSameFile(opened, file) ? lines : List.of();
    } catch (IOException _) {
      return List.of(); // Closed meanwhile, or another user's: the lock is listed with no holder.
    }
  }

  private static List<Path> numbered(Path folder) {
    List<Path> entries = new ArrayList<>();
    try (DirectoryStream<Path> stream = Files.newDirectoryStream(folder, "[0-9]*")) {
      stream.forEach(entries::add);
    } catch (IOException | DirectoryIteratorException _) {
      // The process has ended, or is another user's: its locks are listed with no holder.
    }
    return entries;
  }

  private static List<Line> parse(Path list, String inode) throws IOException {
    List<Line> lines = new ArrayList<>();
    for (String text : Files.readAllLines(list, ISO_8859_1)) {
      Matcher line = LINE.matcher(text);
      if (line.find() && line.group(4).equals(inode)) {
        long pid = Long.parseLong(line.group(2));
        Range range =
            new Range(
                line.group(1).equals("WRITE"),
                Long.parseLong(line.group(5)),
                line.group(6).equals("EOF") ? Long.MAX_VALUE : Long.parseLong(line.group(6)),
                pid > 0 ? pid : -1);
        lines.add(new Line(line.group(3), range));
      }
    }
    return lines;
  }
}
