/** The {@code jdbc:plinth:} driver: sqlite-jdbc's engine on Plinth's storage. */
module io.plinth.jdbc {
  requires transitive io.plinth.runtime;
  requires transitive java.sql;
  requires transitive org.xerial.sqlitejdbc;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;
  requires static org.osgi.service.jdbc;
  requires static osgi.core;

  exports io.plinth.jdbc;

  provides java.sql.Driver with
      io.plinth.jdbc.PlinthDriver;
}
