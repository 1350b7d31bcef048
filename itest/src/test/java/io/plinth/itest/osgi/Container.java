package io.plinth.itest.osgi;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.swap.Host;
import io.plinth.itest.swap.Task;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import javax.sql.DataSource;
import org.osgi.framework.Bundle;
import org.osgi.framework.BundleContext;
import org.osgi.framework.BundleException;
import org.osgi.framework.InvalidSyntaxException;
import org.osgi.framework.ServiceReference;
import org.osgi.framework.wiring.BundleWiring;
import org.osgi.framework.wiring.FrameworkWiring;
import org.osgi.service.jdbc.DataSourceFactory;

/** A running framework. Its classes are not the tests', so only the JDK's types cross over. */
final class Container implements Host {
  private final BundleContext context;
  private final Task.Work shutdown;

  Container(BundleContext context, Task.Work shutdown) {
    this.context = context;
    this.shutdown = shutdown;
  }

  BundleContext context() {
    return context;
  }

  /** Installs jars, and then starts them in the same order. */
  void deploy(List<Path> jars) throws BundleException {
    List<Bundle> bundles = new ArrayList<>();
    for (Path jar : jars) {
      bundles.add(context.installBundle(jar.toUri().toString()));
    }
    for (Bundle bundle : bundles) {
      bundle.start();
    }
  }

  /** The services that match a filter. */
  List<ServiceReference<?>> references(String filter) throws InvalidSyntaxException {
    ServiceReference<?>[] found = context.getAllServiceReferences(null, filter);
    return found == null ? List.of() : List.of(found);
  }

  /** The one service of a type, behind the caller's copy of an interface with the same methods. */
  <T> T service(String name, Class<T> view) throws InvalidSyntaxException {
    List<ServiceReference<?>> found = references("(objectClass=" + name + ")");
    assertThat(found).as(name).hasSize(1);
    Object service = context.getService(found.getFirst());
    return view.cast(
        Proxy.newProxyInstance(
            view.getClassLoader(),
            new Class<?>[] {view},
            (_, method, arguments) -> {
              try {
                return found
                    .getFirst()
                    .getBundle()
                    .loadClass(name)
                    .getMethod(method.getName(), method.getParameterTypes())
                    .invoke(service, arguments);
              } catch (InvocationTargetException e) {
                throw e.getCause();
              }
            }));
  }

  DataSourceFactory factory() throws InvalidSyntaxException {
    return service(DataSourceFactory.class.getName(), DataSourceFactory.class);
  }

  DataSource source(Path file, String parameters) throws Exception {
    Properties properties = new Properties();
    properties.setProperty(DataSourceFactory.JDBC_URL, "jdbc:plinth:" + file + "?" + parameters);
    return factory().createDataSource(properties);
  }

  @Override
  public Connection connect(Path file, String parameters) throws Exception {
    return source(file, parameters).getConnection();
  }

  /** Part of {@code Plinth}. */
  public interface Databases {
    List<?> databases();
  }

  @Override
  public String databases() throws InvalidSyntaxException {
    return service("io.plinth.runtime.Plinth", Databases.class).databases().toString();
  }

  @Override
  public Jar jar(String module) {
    String name = "io.plinth." + module.replace('-', '.');
    return new Installed(
        Stream.of(context.getBundles())
            .filter(bundle -> name.equals(bundle.getSymbolicName()))
            .findFirst()
            .orElseThrow());
  }

  @Override
  public Jar install(Path build) throws BundleException {
    Bundle bundle = context.installBundle(build.toUri().toString());
    bundle.start();
    return new Installed(bundle);
  }

  @Override
  public void close() {
    try {
      shutdown.run();
    } catch (Exception e) {
      throw new AssertionError(e);
    }
  }

  private final class Installed implements Jar {
    private final Bundle bundle;

    Installed(Bundle bundle) {
      this.bundle = bundle;
    }

    @Override
    public void stop() throws BundleException {
      bundle.stop();
    }

    @Override
    public void start() throws BundleException {
      bundle.start();
    }

    @Override
    public void update(Path build) throws BundleException, IOException {
      bundle.update(Files.newInputStream(build));
    }

    @Override
    public void refresh() throws InterruptedException {
      CountDownLatch done = new CountDownLatch(1);
      context
          .getBundle()
          .adapt(FrameworkWiring.class)
          .refreshBundles(List.of(bundle), _ -> done.countDown());
      assertThat(done.await(120, TimeUnit.SECONDS)).as("the refresh ends").isTrue();
    }

    @Override
    public ClassLoader loader() {
      return bundle.adapt(BundleWiring.class).getClassLoader();
    }

    @Override
    public void close() {
      try {
        bundle.uninstall();
      } catch (BundleException e) {
        throw new AssertionError(e);
      }
    }
  }
}
