package io.plinth.vfs.windows;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Windows' rules for spelling a path. Pure text: it touches no file. */
final class WindowsPath {
  private static final int MAX_NAME = 255;

  /** The JDK's limit, less room for a side file's suffix. It adds {@code \\?\} when needed. */
  private static final int MAX_PATH = 31_980;

  private static final Pattern DRIVE = Pattern.compile("[A-Za-z]:");
  private static final Pattern SHARE = Pattern.compile("\\\\\\\\([^\\\\]+)\\\\+([^\\\\]+)");
  private static final Pattern DEVICE =
      Pattern.compile(
          "(CON|PRN|AUX|NUL|CONIN\\$|CONOUT\\$|(COM|LPT)[1-9¹²³]) *(\\..*)?",
          Pattern.CASE_INSENSITIVE);

  private WindowsPath() {}

  /**
   * Returns a path as {@code C:\a\b} or {@code \\host\share\a\b}. Drives, hosts and shares ignore
   * case, and are folded. Names are not, since a folder may be case-sensitive.
   *
   * @param workingDirectory gives the current directory of a drive such as {@code "C:"}, or that of
   *     the process for {@code ""}
   * @throws IOException with the reason, if the path names no ordinary file
   */
  static String absolute(String text, UnaryOperator<String> workingDirectory) throws IOException {
    String path = text.replace('/', '\\');
    boolean literal = text.startsWith("\\\\?\\");
    if (path.startsWith("\\\\?\\") || path.startsWith("\\\\.\\")) {
      path = withoutPrefix(path.substring(4));
    } else if (path.startsWith("\\") && hasDrive(path.substring(1))) {
      path = path.substring(1); // As in file:///C:/app.db.
    }
    path = anchored(path, workingDirectory);
    String root = root(path);
    List<String> names = names(path.substring(rootLength(path)), literal);
    String result = root + "\\" + String.join("\\", names);
    if (result.length() > MAX_PATH) {
      throw new IOException("the path is longer than " + MAX_PATH + " characters");
    }
    return result;
  }

  private static String withoutPrefix(String rest) throws IOException {
    if (rest.regionMatches(true, 0, "UNC\\", 0, 4)) {
      return "\\\\" + rest.substring(4);
    }
    if (hasDrive(rest) && rest.startsWith("\\", 2)) {
      return rest;
    }
    throw new IOException("it names a device or a volume. Use a drive letter or a share");
  }

  private static String anchored(String path, UnaryOperator<String> workingDirectory)
      throws IOException {
    if (path.startsWith("\\\\") || (hasDrive(path) && path.startsWith("\\", 2))) {
      return path;
    }
    if (hasDrive(path)) {
      return workingDirectory.apply(root(path)) + "\\" + path.substring(2);
    }
    String current = workingDirectory.apply("");
    return path.startsWith("\\") ? root(current) + path : current + "\\" + path;
  }

  private static boolean hasDrive(String path) {
    return DRIVE.matcher(path).lookingAt();
  }

  private static String root(String path) throws IOException {
    if (hasDrive(path)) {
      return path.substring(0, 2).toUpperCase(Locale.ROOT);
    }
    Matcher share = share(path);
    checkCharacters(share.group(1) + share.group(2));
    return "\\\\" + lowerAscii(share.group(1) + "\\" + share.group(2));
  }

  /** Beyond ASCII, Java and Windows disagree on which letters are the same. */
  private static String lowerAscii(String text) {
    StringBuilder lower = new StringBuilder();
    text.chars().forEach(c -> lower.append((char) (c < 128 ? Character.toLowerCase(c) : c)));
    return lower.toString();
  }

  private static int rootLength(String path) throws IOException {
    return hasDrive(path) ? 2 : share(path).end();
  }

  private static Matcher share(String path) throws IOException {
    Matcher share = SHARE.matcher(path);
    if (!share.lookingAt()) {
      throw new IOException("a network path needs a host and a share, as in \\\\host\\share\\a.db");
    }
    return share;
  }

  private static List<String> names(String path, boolean literal) throws IOException {
    List<String> names = new ArrayList<>();
    String[] parts = path.split("\\\\", -1);
    for (int i = 0; i < parts.length; i++) {
      String part = parts[i];
      if (part.isEmpty() || (!literal && part.equals("."))) {
        continue;
      }
      if (literal || !part.equals("..")) {
        names.add(literal ? part : trimmed(part, i == parts.length - 1));
      } else if (!names.isEmpty()) {
        names.removeLast();
      }
    }
    for (String name : names) {
      check(name);
    }
    return names;
  }

  /** Windows drops all trailing dots and spaces of the last name, and one dot of a folder's. */
  private static String trimmed(String name, boolean last) {
    int end = name.length();
    if (last) {
      while (end > 0 && (name.charAt(end - 1) == '.' || name.charAt(end - 1) == ' ')) {
        end--;
      }
    } else if (name.endsWith(".")) {
      end--;
    }
    return end == 0 ? name : name.substring(0, end);
  }

  private static void check(String name) throws IOException {
    checkCharacters(name);
    if (name.length() > MAX_NAME) {
      throw new IOException("a name in it is longer than " + MAX_NAME + " characters");
    }
    if (name.endsWith(".") || name.endsWith(" ")) {
      throw new IOException(
          "\"" + name + "\" ends in a dot or a space, which Windows would take for another name");
    }
    if (DEVICE.matcher(name).matches()) {
      throw new IOException("\"" + name + "\" is the name of a device on Windows. Choose another");
    }
  }

  private static void checkCharacters(String name) throws IOException {
    for (int i = 0; i < name.length(); i++) {
      char c = name.charAt(i);
      if (c < ' ' || "<>:\"|?*".indexOf(c) >= 0) {
        String shown = c < ' ' ? "a control character" : "'" + c + "'";
        throw new IOException("Windows does not allow " + shown + " in a name");
      }
    }
  }
}
