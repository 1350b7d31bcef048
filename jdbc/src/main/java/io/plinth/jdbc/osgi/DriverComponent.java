package io.plinth.jdbc.osgi;

import io.plinth.jdbc.PlinthDriver;
import io.plinth.jdbc.connection.Connector;
import io.plinth.runtime.Plinth;
import java.sql.Driver;
import java.sql.SQLException;
import java.util.Dictionary;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import org.osgi.framework.BundleContext;
import org.osgi.framework.FrameworkUtil;
import org.osgi.framework.ServiceRegistration;
import org.osgi.service.component.annotations.Activate;
import org.osgi.service.component.annotations.Component;
import org.osgi.service.component.annotations.Deactivate;
import org.osgi.service.component.annotations.Reference;
import org.osgi.service.jdbc.DataSourceFactory;

/**
 * Binds the driver to the framework's runtime, and closes its connections when either stops. Its
 * services repeat the runtime's {@code plinth.*} properties, which name the modules.
 */
@Component(
    service = {},
    immediate = true)
public final class DriverComponent {
  private final BundleContext context;
  private final List<ServiceRegistration<?>> services = new CopyOnWriteArrayList<>();
  private volatile Map<String, Object> modules = Map.of();

  /** Creates the component. */
  @Activate
  public DriverComponent(BundleContext context) {
    this.context = context;
  }

  @Reference
  void setRuntime(Plinth runtime, Map<String, Object> properties) {
    Connector.start(runtime);
    modules = properties;
  }

  void updatedRuntime(Map<String, Object> properties) {
    modules = properties;
    announce();
  }

  @Activate
  void activate() {
    services.add(context.registerService(Driver.class, new PlinthDriver(), describe(modules)));
    services.add(
        context.registerService(DataSourceFactory.class, new DataSources(), describe(modules)));
    announce();
  }

  @Deactivate
  void deactivate() throws SQLException {
    List<ServiceRegistration<?>> published = List.copyOf(services);
    services.clear();
    published.forEach(ServiceRegistration::unregister);
    Connector.stop();
  }

  /**
   * Clients start within this call, so it holds no lock. It repeats if another call overtook it.
   */
  private void announce() {
    Map<String, Object> announced;
    do {
      announced = modules;
      for (ServiceRegistration<?> service : services) {
        service.setProperties(describe(announced));
      }
    } while (!announced.equals(modules));
  }

  private Dictionary<String, Object> describe(Map<String, Object> runtime) {
    Map<String, Object> properties = new HashMap<>(runtime);
    properties.keySet().removeIf(key -> !key.startsWith("plinth."));
    properties.put(DataSourceFactory.OSGI_JDBC_DRIVER_CLASS, PlinthDriver.class.getName());
    properties.put(DataSourceFactory.OSGI_JDBC_DRIVER_NAME, "plinth");
    properties.put(
        DataSourceFactory.OSGI_JDBC_DRIVER_VERSION, context.getBundle().getVersion().toString());
    properties.put(
        DataSourceFactory.OSGI_JDBC_CAPABILITY,
        new String[] {
          DataSourceFactory.OSGI_JDBC_CAPABILITY_DRIVER,
          DataSourceFactory.OSGI_JDBC_CAPABILITY_DATASOURCE,
          DataSourceFactory.OSGI_JDBC_CAPABILITY_CONNECTIONPOOLDATASOURCE
        });
    return FrameworkUtil.asDictionary(properties);
  }
}
