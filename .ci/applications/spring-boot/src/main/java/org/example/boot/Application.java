package org.example.boot;

import com.zaxxer.hikari.HikariConfig;
import com.zaxxer.hikari.HikariDataSource;
import jakarta.persistence.Entity;
import jakarta.persistence.GeneratedValue;
import jakarta.persistence.GenerationType;
import jakarta.persistence.Id;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Properties;
import javax.sql.DataSource;
import org.jooq.DSLContext;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.jdbc.autoconfigure.DataSourceProperties;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;
import org.springframework.data.jpa.repository.JpaRepository;
import org.springframework.data.jpa.repository.config.EnableJpaRepositories;

/** Saves a book in Flyway's table through JPA, and reads Liquibase's table through jOOQ. */
@SpringBootApplication
@EnableJpaRepositories(considerNestedRepositories = true)
public class Application {
  @Entity(name = "book")
  static class Book {
    @Id
    @GeneratedValue(strategy = GenerationType.IDENTITY)
    Integer id;

    String title = "Emma";
  }

  interface Books extends JpaRepository<Book, Integer> {}

  @Bean
  @ConditionalOnProperty("own")
  DataSource ownDataSource(@Value("${own}") String file) {
    HikariDataSource pool = new HikariDataSource();
    pool.setJdbcUrl("jdbc:plinth:" + file);
    return pool;
  }

  @Bean
  @ConditionalOnProperty("by-class")
  @ConfigurationProperties("app.datasource")
  HikariDataSource configuredDataSource() {
    return new HikariDataSource();
  }

  @Bean
  @ConditionalOnProperty("by-properties")
  @ConfigurationProperties("app.main-data-source")
  Properties poolSettings() {
    return new Properties();
  }

  @Bean
  @ConditionalOnProperty("by-properties")
  DataSource dataSourceFromProperties() {
    return new HikariDataSource(new HikariConfig(poolSettings()));
  }

  @Bean
  @ConditionalOnProperty("by-builder")
  DataSource builtDataSource(Environment environment) {
    return Binder.get(environment)
        .bindOrCreate("app.data-source-properties", DataSourceProperties.class)
        .initializeDataSourceBuilder()
        .build();
  }

  /** The name is read as it is spelt, as an application that makes its own pool would. */
  Application(
      @Value("${spring.datasource.url}") String url,
      @Value("${spring.datasource.driverClassName:}") String driver) {
    if (url.startsWith("jdbc:plinth:") && driver.equals("org.sqlite.JDBC")) {
      throw new IllegalStateException(driver + " would refuse " + url);
    }
  }

  public static void main(String[] args) throws SQLException {
    try (ConfigurableApplicationContext context = SpringApplication.run(Application.class, args);
        Connection db = context.getBean(DataSource.class).getConnection()) {
      DSLContext jooq = context.getBean(DSLContext.class);
      System.out.printf(
          "%s book=%s shelf=%s jooq=%s%n",
          db.unwrap(Connection.class).getClass().getSimpleName(),
          context.getBean(Books.class).save(new Book()).id,
          jooq.fetchValue("select name from shelf"),
          jooq.dialect());
    }
  }
}
