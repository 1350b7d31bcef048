package io.plinth.itest.swap;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.ref.WeakReference;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;

/** What a module could leave behind in this process. Descriptors and mappings need Linux. */
public final class Remains {
  private Remains() {}

  public static void assertCollected(Collection<WeakReference<ClassLoader>> loaders)
      throws InterruptedException {
    for (int i = 0; i < 40 && loaders.stream().anyMatch(each -> !each.refersTo(null)); i++) {
      // Cleaners and the framework's event threads need a moment between collections.
      Thread.sleep(10L * i);
      System.gc();
    }
    assertThat(loaders.stream().map(each -> Objects.toString(each.get(), null)))
        .as("class loaders that are still reachable")
        .containsOnlyNulls();
  }

  static Set<Thread> threads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().startsWith("plinth-"))
        .collect(Collectors.toSet());
  }

  /** The descriptors and mappings of files in a folder. */
  static List<String> handles(Path folder) throws IOException {
    List<String> all = new ArrayList<>(Files.readAllLines(Path.of("/proc/self/maps")));
    try (DirectoryStream<Path> descriptors = Files.newDirectoryStream(Path.of("/proc/self/fd"))) {
      for (Path descriptor : descriptors) {
        try {
          all.add(Files.readSymbolicLink(descriptor).toString());
        } catch (NoSuchFileException _) {
          // Closed since it was listed.
        }
      }
    }
    String prefix = folder.toRealPath() + "/";
    return all.stream().filter(each -> each.contains(prefix)).toList();
  }
}
