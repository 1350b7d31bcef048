package io.plinth.spring;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName.Form;
import org.springframework.boot.context.properties.source.ConfigurationPropertySource;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.context.ApplicationContextInitializer;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.core.env.ConfigurableEnvironment;
import org.springframework.core.env.MapPropertySource;

/**
 * Supplies the settings that Spring Boot derives from a {@code jdbc:sqlite:} URL. Boot's list of
 * URL prefixes is an enum, and cannot be extended. What the application has set itself is kept,
 * unless it cannot work.
 */
final class UrlDefaults implements ApplicationContextInitializer<ConfigurableApplicationContext> {
  private static final String PREFIX = "jdbc:plinth:";
  private static final String DATA_SOURCE = "spring.datasource";
  private static final String FLYWAY = "spring.flyway";
  private static final String DRIVER_KEY = ".driver-class-name";
  private static final String CAMEL_CASE_KEY = ".driverClassName";
  static final String DRIVER = "io.plinth.jdbc.PlinthDriver";
  static final String VENDOR = "{vendor}";

  @Override
  public void initialize(ConfigurableApplicationContext context) {
    // Later than now, since other initializers and @PropertySource may still add the URL.
    context.addBeanFactoryPostProcessor(
        beans -> {
          complete(context.getEnvironment());
          beans.addBeanPostProcessor(new OwnDataSource(beans));
        });
  }

  private static void complete(ConfigurableEnvironment environment) {
    Binder settings = Binder.get(environment);
    Map<String, Object> defaults = new HashMap<>();
    Map<String, Object> overrides = new HashMap<>();
    Map<String, String> keys = groupsWithAUrl(environment);
    for (String group : keys.keySet()) {
      if (isPlinth(settings, group) && !isForSetters(settings, group)) {
        for (String place : List.of(group, group + ".hikari", group + ".configuration")) {
          // That driver is left over from jdbc:sqlite:, and would refuse the URL.
          if (text(settings, place + DRIVER_KEY).equals("org.sqlite.JDBC")
              && (isPlinth(settings, place) || !hasUrl(settings, place))) {
            overrides.put(place + keys.getOrDefault(place, DRIVER_KEY), DRIVER);
            overrides.put(place + CAMEL_CASE_KEY, DRIVER); // @Value goes by the spelling.
          }
        }
        if (!settings.bind(group + DRIVER_KEY, String.class).isBound()) {
          defaults.put(group + keys.get(group), DRIVER);
        }
      }
    }
    if (!overrides.isEmpty()) {
      environment.getPropertySources().addFirst(new MapPropertySource("plinthDriver", overrides));
    }
    if (isPlinth(settings, DATA_SOURCE)) {
      defaults.put("spring.jooq.sql-dialect", "SQLITE");
    }
    if (!defaults.isEmpty()) {
      environment.getPropertySources().addLast(new MapPropertySource("plinthDefaults", defaults));
    }
    fillInVendor(environment, settings);
  }

  /**
   * Boot's own groups of settings, and those like {@code app.datasource.second}. Each comes with
   * the key for its driver. A map of the settings keeps their spelling, and HikariConfig knows only
   * one.
   */
  private static Map<String, String> groupsWithAUrl(ConfigurableEnvironment environment) {
    Map<String, String> groups = new LinkedHashMap<>();
    List.of(DATA_SOURCE, FLYWAY, "spring.liquibase").forEach(own -> groups.put(own, DRIVER_KEY));
    for (ConfigurationPropertySource source : ConfigurationPropertySources.get(environment)) {
      if (source instanceof IterableConfigurationPropertySource names) {
        for (ConfigurationPropertyName name : names) {
          String text = name.toString();
          if ((text.endsWith(".url") || text.replace("-", "").endsWith(".jdbcurl"))
              && text.replace("-", "").contains("datasource")
              && ConfigurationPropertyName.isValid(text)) {
            groups.putIfAbsent(name.getParent().toString(), DRIVER_KEY);
            if (name.getLastElement(Form.ORIGINAL).equals("jdbcUrl")) {
              groups.put(name.getParent().toString(), CAMEL_CASE_KEY);
            }
          }
        }
      }
    }
    return groups;
  }

  /** A pool hands such a group to a DataSource's own setters, and that has none for a driver. */
  private static boolean isForSetters(Binder settings, String group) {
    String parent = ConfigurationPropertyName.of(group).getParent().toString();
    return group.endsWith(".xa.properties")
        || (group.replace("-", "").endsWith(".datasourceproperties")
            && (parent.endsWith(".hikari")
                || parent.endsWith(".configuration")
                || hasUrl(settings, parent)
                || !text(settings, parent + ".data-source-class-name").isEmpty()));
  }

  /** Left as it is, {@code db/{vendor}} names no folder, and Flyway runs no migration. */
  private static void fillInVendor(ConfigurableEnvironment environment, Binder settings) {
    boolean ownUrl = settings.bind(FLYWAY + ".url", String.class).isBound();
    if (!isPlinth(settings, ownUrl ? FLYWAY : DATA_SOURCE)) {
      return;
    }
    String name = FLYWAY + ".locations";
    List<String> locations = settings.bind(name, Bindable.listOf(String.class)).orElseGet(List::of);
    if (locations.stream().anyMatch(location -> location.contains(VENDOR))) {
      Map<String, Object> filled = new HashMap<>();
      for (int i = 0; i < locations.size(); i++) {
        filled.put(name + "[" + i + "]", withVendor(locations.get(i)));
      }
      environment.getPropertySources().addFirst(new MapPropertySource("plinthVendor", filled));
    }
  }

  static String withVendor(String location) {
    return location.replace(VENDOR, "sqlite");
  }

  private static String text(Binder settings, String name) {
    return settings.bind(name, String.class).orElseGet(() -> "").strip();
  }

  /** HikariCP's own name for the URL is {@code jdbc-url}. */
  private static boolean isPlinth(Binder settings, String group) {
    return isPlinth(text(settings, group + ".url"))
        || isPlinth(text(settings, group + ".jdbc-url"));
  }

  private static boolean hasUrl(Binder settings, String group) {
    return text(settings, group + ".url").startsWith("jdbc:")
        || !text(settings, group + ".jdbc-url").isEmpty();
  }

  static boolean isPlinth(String url) {
    return url.strip().regionMatches(true, 0, PREFIX, 0, PREFIX.length());
  }
}
