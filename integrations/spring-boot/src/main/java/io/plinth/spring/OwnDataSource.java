package io.plinth.spring;

import java.lang.annotation.Annotation;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import java.util.function.Supplier;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.BeanWrapper;
import org.springframework.beans.BeanWrapperImpl;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.util.ClassUtils;

/**
 * Completes the settings of the pool, Flyway and jOOQ where the application makes its own data
 * source, so that no property has the URL. Like Spring Boot, it then asks the data source.
 */
final class OwnDataSource implements BeanPostProcessor {
  private final ListableBeanFactory beans;

  OwnDataSource(ListableBeanFactory beans) {
    this.beans = beans;
  }

  /** Goes by names, since the packages of these classes differ between versions of Boot. */
  @Override
  public Object postProcessAfterInitialization(Object bean, String name) {
    Class<?> type = bean.getClass();
    if (type.getName().equals("com.zaxxer.hikari.HikariDataSource")) {
      nameDriver(new BeanWrapperImpl(bean));
    }
    if (type.getName().startsWith("org.springframework.boot.")) {
      if (type.getSimpleName().equals("FlywayProperties")) {
        fillInVendor(new BeanWrapperImpl(bean));
      } else if (type.getSimpleName().equals("JooqProperties")) {
        chooseDialect(new BeanWrapperImpl(bean));
      }
    }
    return bean;
  }

  /** The pool can do without, but Boot cannot, when it derives a data source for a migration. */
  private static void nameDriver(BeanWrapper pool) {
    if (pool.getPropertyValue("jdbcUrl") instanceof String url
        && UrlDefaults.isPlinth(url)
        && pool.getPropertyValue("driverClassName") == null
        && pool.getPropertyValue("dataSourceClassName") == null
        && pool.getPropertyValue("hikariPoolMXBean") == null) { // Or its settings are sealed.
      pool.setPropertyValue("driverClassName", UrlDefaults.DRIVER);
    }
  }

  private void fillInVendor(BeanWrapper flyway) {
    if (flyway.getPropertyValue("url") == null
        && flyway.getPropertyValue("locations") instanceof List<?> locations
        && locations.toString().contains(UrlDefaults.VENDOR)
        && isPlinth(() -> sourceForFlyway(flyway.getWrappedClass()))) {
      flyway.setPropertyValue(
          "locations", locations.stream().map(it -> UrlDefaults.withVendor("" + it)).toList());
    }
  }

  private @Nullable DataSource sourceForFlyway(Class<?> properties) {
    Class<? extends Annotation> qualifier =
        ClassUtils.resolveClassName(
                properties.getPackageName() + ".FlywayDataSource", properties.getClassLoader())
            .asSubclass(Annotation.class);
    Collection<Object> marked = beans.getBeansWithAnnotation(qualifier).values();
    return !marked.isEmpty() && marked.iterator().next() instanceof DataSource own
        ? own
        : primarySource();
  }

  private void chooseDialect(BeanWrapper jooq) {
    if (jooq.getPropertyValue("sqlDialect") == null && isPlinth(this::primarySource)) {
      jooq.setPropertyValue("sqlDialect", "SQLITE");
    }
  }

  private @Nullable DataSource primarySource() {
    return beans.getBeanProvider(DataSource.class).getIfUnique();
  }

  private static boolean isPlinth(Supplier<@Nullable DataSource> finder) {
    try {
      DataSource source = finder.get();
      return source != null && UrlDefaults.isPlinth(urlOf(source));
    } catch (SQLException | RuntimeException e) {
      // The data source may need these very settings to be made. If it is broken, Spring Boot
      // finds that out next, and reports it.
      return false;
    }
  }

  private static String urlOf(DataSource source) throws SQLException {
    BeanWrapper settings = new BeanWrapperImpl(source);
    for (String name : List.of("jdbcUrl", "url")) {
      // A driver that wraps another, as in jdbc:p6spy:plinth:, may report the inner one's URL.
      if (settings.isReadableProperty(name)
          && settings.getPropertyValue(name) instanceof String url
          && (UrlDefaults.isPlinth(url) || !url.contains(":plinth:"))) {
        return url;
      }
    }
    try (Connection connection = source.getConnection()) {
      return String.valueOf(connection.getMetaData().getURL());
    }
  }
}
