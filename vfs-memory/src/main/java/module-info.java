/** A VFS that keeps named databases in memory. */
module io.plinth.vfs.memory {
  requires io.plinth.api;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Vfs with
      io.plinth.vfs.memory.MemoryVfs;
}
