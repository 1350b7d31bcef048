import com.google.googlejavaformat.java.Main;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Runs google-java-format over a tree. Arguments: the root, and "true" to rewrite the files. */
final class Format {
  private Format() {}

  static void main(String[] args) throws Exception {
    Path root = Path.of(args[0]).normalize();
    List<String> options =
        new ArrayList<>(
            Boolean.parseBoolean(args[1])
                ? List.of("--replace")
                : List.of("--dry-run", "--set-exit-if-changed"));
    try (Stream<Path> files = Files.walk(root)) {
      files
          .filter(file -> file.toString().endsWith(".java"))
          .filter(file -> !root.relativize(file).toString().contains("target" + File.separator))
          .forEach(file -> options.add(file.toString()));
    }
    Main.main(options.toArray(String[]::new));
  }
}
