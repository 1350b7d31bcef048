/** A VFS that follows Windows' file rules, on the JDK's file API. */
module io.plinth.vfs.windows {
  requires io.plinth.api;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Vfs with
      io.plinth.vfs.windows.WindowsVfs;
}
