package org.example.libraries;

import java.sql.Connection;
import java.sql.DriverManager;
import java.util.logging.LogManager;
import liquibase.command.CommandScope;
import org.apache.ibatis.annotations.Select;
import org.apache.ibatis.datasource.pooled.PooledDataSource;
import org.apache.ibatis.mapping.Environment;
import org.apache.ibatis.session.Configuration;
import org.apache.ibatis.session.SqlSession;
import org.apache.ibatis.session.SqlSessionFactoryBuilder;
import org.apache.ibatis.transaction.jdbc.JdbcTransactionFactory;
import org.flywaydb.core.Flyway;
import org.jooq.SQLDialect;
import org.jooq.impl.DSL;

/** Migrates with Flyway and Liquibase by the URL alone, then reads with MyBatis and jOOQ. */
public final class Main {
  private Main() {}

  interface Books {
    @Select("select title from book")
    String title();
  }

  public static void main(String[] args) throws Exception {
    LogManager.getLogManager().reset();
    String url = "jdbc:plinth:" + args[0];
    Flyway.configure().dataSource(url, null, null).load().migrate();
    new CommandScope("update")
        .addArgumentValue("url", url)
        .addArgumentValue("changelogFile", "shelves.sql")
        .execute();

    var source = new PooledDataSource("io.plinth.jdbc.PlinthDriver", url, null, null);
    var myBatis = new Configuration(new Environment("main", new JdbcTransactionFactory(), source));
    myBatis.addMapper(Books.class);
    try (SqlSession session = new SqlSessionFactoryBuilder().build(myBatis).openSession();
        Connection connection = DriverManager.getConnection(url)) {
      Object shelf =
          DSL.using(connection, SQLDialect.SQLITE)
              .select(DSL.field("name"))
              .from("shelf")
              .limit(1)
              .fetchSingle(0);
      System.out.println(session.getMapper(Books.class).title() + " " + shelf);
    }
  }
}
