/** The {@code nolock} VFS and the {@code none} lock. */
module io.plinth.vfs.nolock {
  requires io.plinth.api;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Vfs with
      io.plinth.vfs.nolock.NolockVfs;
  provides io.plinth.api.LockService with
      io.plinth.vfs.nolock.NoLocking;
}
