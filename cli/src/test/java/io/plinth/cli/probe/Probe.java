package io.plinth.cli.probe;

import io.plinth.api.Mount;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import java.util.Dictionary;
import org.osgi.framework.BundleActivator;
import org.osgi.framework.BundleContext;
import org.osgi.framework.ServiceRegistration;

/** A third party's bundle: a wrapping VFS, named by its manifest, that prints when it is used. */
public final class Probe implements BundleActivator, Vfs {
  private Dictionary<String, String> manifest;
  private ServiceRegistration<Vfs> service;

  @Override
  public void start(BundleContext context) {
    manifest = context.getBundle().getHeaders();
    service = context.registerService(Vfs.class, this, null);
    System.out.println("started " + manifest.get("Edition"));
  }

  @Override
  public void stop(BundleContext context) {
    service.unregister(); // First, so that whoever reads the next line finds it gone.
    System.out.println("stopped " + manifest.get("Edition"));
  }

  @Override
  public String name() {
    return manifest.get("Vfs");
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    System.out.println("mounted " + manifest.get("Edition"));
    return mount.base();
  }
}
