package io.plinth.itest.osgi;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.concurrent.atomic.AtomicReference;
import java.util.jar.Attributes;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import org.osgi.framework.BundleActivator;
import org.osgi.framework.BundleContext;
import org.osgi.framework.Constants;

/** The activator of the probe bundle, which gives the tests their way into Pax Exam's framework. */
public final class Probe implements BundleActivator {
  static final AtomicReference<BundleContext> STARTED = new AtomicReference<>();

  /** A bundle with no content: the system bundle exports this package. */
  static InputStream bundle() throws IOException {
    Manifest manifest = new Manifest();
    Attributes headers = manifest.getMainAttributes();
    headers.putValue("Manifest-Version", "1.0");
    headers.putValue(Constants.BUNDLE_MANIFESTVERSION, "2");
    headers.putValue(Constants.BUNDLE_SYMBOLICNAME, "io.plinth.itest.probe");
    headers.putValue(Constants.BUNDLE_ACTIVATOR, Probe.class.getName());
    headers.putValue(Constants.IMPORT_PACKAGE, Probe.class.getPackageName());
    ByteArrayOutputStream jar = new ByteArrayOutputStream();
    new JarOutputStream(jar, manifest).close();
    return new ByteArrayInputStream(jar.toByteArray());
  }

  @Override
  public void start(BundleContext context) {
    STARTED.set(context);
  }

  @Override
  public void stop(BundleContext context) {}
}
