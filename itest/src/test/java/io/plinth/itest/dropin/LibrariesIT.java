package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.one;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.jooq.impl.DSL.field;
import static org.jooq.impl.DSL.table;

import com.zaxxer.hikari.HikariDataSource;
import io.plinth.itest.Sql;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.DatabaseInfo;
import jakarta.persistence.Entity;
import jakarta.persistence.GeneratedValue;
import jakarta.persistence.GenerationType;
import jakarta.persistence.Id;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.flywaydb.core.Flyway;
import org.flywaydb.core.api.configuration.FluentConfiguration;
import org.hibernate.SessionFactory;
import org.hibernate.cfg.Configuration;
import org.jooq.DSLContext;
import org.jooq.SQLDialect;
import org.jooq.impl.DSL;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.core.simple.SimpleJdbcInsert;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.transaction.support.TransactionTemplate;
import org.sqlite.SQLiteConnection;

/** Real libraries on a {@code jdbc:plinth:} URL. Stock SQLite checks what they leave. */
class LibrariesIT {
  @TempDir Path folder;

  private String url() {
    return "jdbc:plinth:" + folder.resolve("a.db") + "?journal=wal";
  }

  private String stored(String sql) throws SQLException {
    try (Connection stock = Sql.stock(folder.resolve("a.db"), "mode=rw")) {
      assertThat(one(stock, "pragma journal_mode")).isEqualTo("wal");
      return one(stock, sql);
    }
  }

  @Test
  void hikariPoolsConnections() throws Exception {
    try (HikariDataSource pool = new HikariDataSource()) {
      pool.setJdbcUrl(url());
      pool.setMaximumPoolSize(4);
      pool.addDataSourceProperty("busy_timeout", "60000");
      JdbcTemplate jdbc = new JdbcTemplate(pool);
      jdbc.execute("create table t(a)");
      IntStream.range(0, 50).parallel().forEach(i -> jdbc.update("insert into t values(?)", i));
      try (Connection c = pool.getConnection()) {
        assertThat(c.unwrap(DatabaseInfo.class).stack()).contains("journal=wal");
        assertThat(c.unwrap(SQLiteConnection.class).getBusyTimeout()).isEqualTo(60000);
        c.setAutoCommit(false);
        Sql.run(c, "delete from t"); // The pool rolls this back.
      }
    }
    assertThat(stored("select count(*), sum(a) from t")).isEqualTo("50|1225");
  }

  @Entity(name = "Book")
  static class Book {
    @Id
    @GeneratedValue(strategy = GenerationType.IDENTITY)
    Long id;

    String title;
  }

  @Test
  void hibernateFindsItsCommunityDialect() throws Exception {
    try (SessionFactory factory =
        new Configuration()
            .addAnnotatedClass(Book.class)
            .setProperty("jakarta.persistence.jdbc.url", url())
            .setProperty("hibernate.hbm2ddl.auto", "update")
            .buildSessionFactory()) {
      for (String title : List.of("Emma", "Ulysses")) {
        Book book = new Book();
        book.title = title;
        factory.inTransaction(session -> session.persist(book));
      }
      factory.inTransaction(
          session ->
              session
                      .createSelectionQuery("from Book order by id", Book.class)
                      .setFirstResult(1)
                      .setMaxResults(1)
                      .getSingleResult()
                      .title +=
                  "!");
    }
    assertThat(stored("select id, title from Book")).isEqualTo("1|Emma\n2|Ulysses!");
  }

  @Test
  void springRunsBatchesKeysAndTransactions() throws Exception {
    DriverManagerDataSource source = new DriverManagerDataSource(url());
    JdbcTemplate jdbc = new JdbcTemplate(source);
    jdbc.execute("create table t(id integer primary key, name)");
    jdbc.batchUpdate(
        "insert into t(name) values(?)", List.of(new Object[] {"a"}, new Object[] {"b"}));
    assertThat(
            new SimpleJdbcInsert(source)
                .withTableName("t")
                .usingGeneratedKeyColumns("id")
                .executeAndReturnKey(Map.of("name", "c"))
                .intValue())
        .isEqualTo(3);
    new TransactionTemplate(new DataSourceTransactionManager(source))
        .executeWithoutResult(
            status -> {
              jdbc.update("delete from t");
              status.setRollbackOnly();
            });
    assertThat(stored("select group_concat(name) from t")).isEqualTo("a,b,c");
  }

  @Test
  void jooqWorksOnceItIsToldTheDialect() throws Exception {
    try (Connection c = DriverManager.getConnection(url())) {
      assertThat(DSL.using(c).dialect()).isEqualTo(SQLDialect.DEFAULT);
      DSLContext jooq = DSL.using(c, SQLDialect.SQLITE);
      jooq.execute("create table t(a primary key, b)");
      for (int value : List.of(1, 2)) {
        jooq.transaction(
            tx ->
                tx.dsl()
                    .insertInto(table("t"), field("a"), field("b"))
                    .values("key", value)
                    .onConflict(field("a"))
                    .doUpdate()
                    .set(field("b"), value)
                    .execute());
      }
      assertThat(jooq.meta().getTables("t")).hasSize(1);
    }
    assertThat(stored("select * from t")).isEqualTo("key|2");
  }

  private FluentConfiguration flyway() throws IOException {
    Path scripts = Files.createDirectories(folder.resolve("migrations"));
    Files.writeString(
        scripts.resolve("V1__tables.sql"),
        """
        create table t(a);
        create table log(a);
        create trigger logged after insert on t begin
          insert into log values(new.a);
        end;
        """);
    Files.writeString(scripts.resolve("V2__rows.sql"), "insert into t values('x;y');");
    return Flyway.configure().locations("filesystem:" + scripts);
  }

  @Test
  void flywayMigratesThroughADataSource() throws Exception {
    PlinthDataSource source = new PlinthDataSource();
    source.setUrl(url());
    Flyway flyway = flyway().dataSource(source).load();
    assertThat(flyway.migrate().migrationsExecuted).isEqualTo(2);
    assertThat(flyway.migrate().migrationsExecuted).isZero();
    assertThat(stored("select * from log")).isEqualTo("x;y");
  }

  @Test
  void flywayRefusesTheBareUrl() {
    assertThatThrownBy(() -> flyway().dataSource(url(), null, null).load().migrate())
        .hasMessageContaining("jdbc:plinth:");
  }
}
