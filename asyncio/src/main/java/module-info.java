/** Write-behind over another VFS, selected by {@code ?vfs=async}. */
module io.plinth.asyncio {
  requires transitive io.plinth.api;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  exports io.plinth.asyncio;

  provides io.plinth.api.Vfs with
      io.plinth.asyncio.internal.AsyncVfs;
  provides io.plinth.asyncio.AsyncControl with
      io.plinth.asyncio.internal.Controls;
}
