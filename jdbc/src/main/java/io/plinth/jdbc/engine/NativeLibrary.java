package io.plinth.jdbc.engine;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteConfig;
import org.sqlite.core.NativeDB;

/** Loads sqlite-jdbc's library once. Only its first attempt tells why it failed. */
final class NativeLibrary implements Runnable {
  private static @Nullable NativeLibrary attempt;

  private final CompletableFuture<@Nullable Throwable> failure = new CompletableFuture<>();

  private NativeLibrary() {}

  static synchronized void loadInBackground() {
    if (attempt == null) {
      NativeLibrary library = new NativeLibrary();
      Thread.ofPlatform().daemon().name("plinth-load").start(library);
      attempt = library;
    }
  }

  /** Returns why the library cannot be loaded, or null once it is. */
  static @Nullable Throwable load() {
    loadInBackground();
    return requireNonNull(attempt).failure.join();
  }

  @Override
  public void run() {
    try {
      failure.complete(
          NativeDB.load() ? null : new UnsatisfiedLinkError("an earlier attempt failed"));
    } catch (Throwable e) {
      failure.complete(e);
    }
    loadLocaleData();
  }

  /**
   * sqlite-jdbc's first configuration loads the JDK's locale data, which is slow too. A whole
   * connection must not be made here: it logs, and the caller may hold the logger's lock.
   */
  private static void loadLocaleData() {
    try {
      var _ = new SQLiteConfig();
    } catch (RuntimeException | LinkageError reportedByTheFirstConnection) {
      // It makes a configuration too.
    }
  }
}
