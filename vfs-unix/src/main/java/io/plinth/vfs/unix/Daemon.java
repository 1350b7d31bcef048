package io.plinth.vfs.unix;

/** Makes the module's threads, which keep neither the JVM nor an application's classes alive. */
final class Daemon {
  private Daemon() {}

  static Thread of(String name, Runnable task) {
    Thread thread =
        Thread.ofPlatform()
            .daemon()
            .name(name)
            .inheritInheritableThreadLocals(false)
            .unstarted(task);
    thread.setContextClassLoader(null);
    return thread;
  }
}
