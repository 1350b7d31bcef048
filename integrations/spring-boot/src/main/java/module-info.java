/** Tells Spring Boot which driver and dialect a {@code jdbc:plinth:} URL needs. */
module io.plinth.spring {
  requires java.sql;
  requires static org.jspecify;
  requires static spring.beans;
  requires static spring.boot;
  requires static spring.context;
  requires static spring.core;

  opens io.plinth.spring;
}
