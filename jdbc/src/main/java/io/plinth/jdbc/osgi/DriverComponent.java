package io.plinth.jdbc.osgi;

import io.plinth.jdbc.PlinthDriver;
import io.plinth.jdbc.bridge.Connector;
import io.plinth.runtime.Plinth;
import java.sql.Driver;
import java.sql.SQLException;
import org.osgi.framework.BundleContext;
import org.osgi.framework.ServiceRegistration;
import org.osgi.service.component.annotations.Activate;
import org.osgi.service.component.annotations.Component;
import org.osgi.service.component.annotations.Deactivate;
import org.osgi.service.component.annotations.Reference;

/** Binds the driver to the framework's runtime, and closes its connections when either stops. */
@Component(
    service = {},
    immediate = true)
public final class DriverComponent {
  private final ServiceRegistration<Driver> driver;

  /** Starts the driver. */
  @Activate
  public DriverComponent(BundleContext context, @Reference Plinth runtime) {
    Connector.start(runtime);
    driver = context.registerService(Driver.class, new PlinthDriver(), null);
  }

  @Deactivate
  void deactivate() throws SQLException {
    driver.unregister();
    Connector.stop();
  }
}
