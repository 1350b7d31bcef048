package io.plinth.vfs.windows;

import io.plinth.api.Mount;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.util.function.IntConsumer;
import org.osgi.service.component.annotations.Component;

/** The VFS named {@code windows}. */
@Component(service = Vfs.class, property = "plinth.name=windows")
public final class WindowsVfs implements Vfs {
  private final FileLayer layer;
  private final OpenFiles files;
  private final Backoff backoff;

  /** Creates the VFS on this system's files. */
  public WindowsVfs() {
    this(JdkFiles.SYSTEM, OpenFiles.SYSTEM, Backoff::sleep);
  }

  WindowsVfs(FileLayer layer, OpenFiles files, IntConsumer sleep) {
    this.layer = layer;
    this.files = files;
    this.backoff = new Backoff(layer, sleep);
  }

  @Override
  public String name() {
    return "windows";
  }

  @Override
  public Volume mount(Mount mount) {
    return new WindowsVolume(layer, files, backoff);
  }
}
