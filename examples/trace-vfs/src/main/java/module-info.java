/** A third-party VFS, selected by {@code ?vfs=trace}. */
module org.example.trace {
  requires io.plinth.api;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Vfs with
      org.example.trace.TraceVfs;
}
