package io.plinth.itest.stock;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.stock.Peer.Engine;
import io.plinth.runtime.Plinth;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoHook;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** A folder, Plinth in this JVM, and peers in others, which live on from test to test. */
public abstract class PeerTests {
  static final boolean SOAK = Boolean.getBoolean("plinth.soak");
  protected static final String BUSY = "SQLITE_BUSY";

  private static final Map<String, Peer> POOL = new HashMap<>();

  protected final Peer plinth = Peer.inThisJvm(Engine.PLINTH);
  private final Set<Peer> borrowed = new LinkedHashSet<>();
  private final List<AutoCloseable> owned = new ArrayList<>();
  protected Path folder;
  protected Path file;

  @BeforeAll
  protected static void needLinux() {
    assumeTrue(OS.LINUX.isCurrentOs(), "these tests read /proc, and send POSIX signals");
  }

  @BeforeEach
  protected void nameTheDatabase(@TempDir Path temporary) throws IOException {
    folder = temporary.toRealPath();
    file = folder.resolve("a.db");
  }

  @AfterEach
  protected void releasePeers() {
    List<AutoCloseable> all = new ArrayList<>(List.of(plinth));
    borrowed.stream().filter(Peer::alive).forEach(peer -> all.add(() -> peer.tell("reset")));
    all.addAll(owned);
    org.junit.jupiter.api.Assertions.assertAll(all.stream().map(each -> each::close));
  }

  /** Closes something when the test ends. */
  protected <T extends AutoCloseable> T own(T resource) {
    owned.add(resource);
    return resource;
  }

  /** Returns the pool's peer of this name. One that was killed is replaced. */
  protected Peer pooled(String name, Engine engine, Callable<ProcessBuilder> command) {
    Peer peer = POOL.get(engine + name);
    if (peer == null || !peer.alive()) {
      try {
        peer = Peer.start(engine, command.call());
      } catch (Exception e) {
        throw new IllegalStateException("cannot start a peer", e);
      }
      POOL.put(engine + name, peer);
    }
    borrowed.add(peer);
    return peer;
  }

  Peer process(Engine engine, int number) {
    return pooled("" + number, engine, () -> Launch.command(engine));
  }

  protected Peer stock() {
    return process(Engine.STOCK, 0);
  }

  /** Plinth in this JVM, or stock in a process other than {@link #stock}. */
  Peer side(Engine engine) {
    return engine == Engine.PLINTH ? plinth : process(engine, 1);
  }

  Peer opposite(Engine engine) {
    return engine == Engine.PLINTH ? stock() : plinth;
  }

  /** Installs a VFS that shows its calls to a hook, until the test ends. */
  void install(String name, IoHook hook) {
    own(Plinth.shared().register(new FaultyVfs(name, hook), 0));
  }

  protected Path beside(String suffix) {
    return Path.of(file + suffix);
  }

  static long seed() {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    return seed;
  }

  /** Polls for something that another process brings about. */
  protected static void await(String what, Callable<Boolean> condition) throws Exception {
    long start = System.nanoTime();
    while (!condition.call()) {
      if (System.nanoTime() - start > TimeUnit.MINUTES.toNanos(2)) {
        throw new AssertionError("gave up waiting for " + what);
      }
      Thread.sleep(5);
    }
  }

  /** The descriptors that a process has in the test's folder, as paths in its {@code fdinfo}. */
  protected Map<Path, String> descriptors(long pid) throws IOException {
    Map<Path, String> found = new TreeMap<>();
    try (var links = Files.newDirectoryStream(Path.of("/proc/" + pid + "/fd"))) {
      for (Path link : links) {
        try {
          Path target = Files.readSymbolicLink(link);
          if (target.startsWith(folder)) {
            found.put(Path.of("/proc/" + pid + "/fdinfo/" + link.getFileName()), "" + target);
          }
        } catch (NoSuchFileException closedMeanwhile) {
          // Then it is not open.
        }
      }
    }
    return found;
  }

  /** The mappings that a process has of files in the test's folder. */
  List<String> mappings(long pid) throws IOException {
    return Files.readAllLines(Path.of("/proc/" + pid + "/maps")).stream()
        .filter(line -> line.contains(folder + "/"))
        .toList();
  }
}
