/** The {@code unix} VFS, and the {@code bytes}, {@code dotfile} and {@code exclusive} locks. */
module io.plinth.vfs.unix {
  requires io.plinth.api;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Vfs with
      io.plinth.vfs.unix.UnixVfs;
  provides io.plinth.api.LockService with
      io.plinth.vfs.unix.BytesLocking,
      io.plinth.vfs.unix.DotfileLocking,
      io.plinth.vfs.unix.ExclusiveLocking;
}
