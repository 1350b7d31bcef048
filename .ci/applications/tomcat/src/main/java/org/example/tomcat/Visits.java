package org.example.tomcat;

import io.plinth.jdbc.PlinthDataSource;
import jakarta.servlet.ServletException;
import jakarta.servlet.annotation.WebServlet;
import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** Counts visits. Like a pool, it keeps its connection until the application stops. */
@WebServlet("/visits")
public final class Visits extends HttpServlet {
  private Connection db;

  @Override
  protected void doGet(HttpServletRequest request, HttpServletResponse response)
      throws IOException, ServletException {
    try {
      db = connect(request.getParameter("by"), "jdbc:plinth:" + request.getParameter("file"));
      try (Statement sql = db.createStatement()) {
        sql.executeUpdate("create table if not exists t(a); insert into t values(zeroblob(5e6))");
        try (ResultSet count = sql.executeQuery("select count(*) from t")) {
          response.getWriter().print(count.getInt(1));
        }
      }
    } catch (SQLException | ClassNotFoundException e) {
      throw new ServletException(e);
    }
  }

  private static Connection connect(String by, String url)
      throws SQLException, ClassNotFoundException {
    if (by.equals("driver")) {
      Class.forName("io.plinth.jdbc.PlinthDriver");
      return DriverManager.getConnection(url);
    }
    PlinthDataSource source = new PlinthDataSource();
    source.setUrl(url);
    return source.getConnection();
  }

  @Override
  public void destroy() {
    try {
      db.close();
    } catch (SQLException e) {
      throw new IllegalStateException(e);
    }
  }
}
