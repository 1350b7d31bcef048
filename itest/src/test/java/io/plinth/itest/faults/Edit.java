package io.plinth.itest.faults;

import io.plinth.itest.Sql;
import io.plinth.itest.faults.Contents.Row;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.stream.IntStream;

/** A part of a transaction, both as SQL and as its effect on the model. */
interface Edit {
  void run(Client client, int version) throws SQLException;

  default Contents apply(Contents before, int version) {
    return before;
  }

  static Edit put(int first, int last, int size) {
    return new Put("main", first, last, size);
  }

  static Edit delete(int first, int last) {
    return new Delete(first, last);
  }

  static Edit sql(String sql) {
    return (client, _) -> Sql.run(client.connection(), sql);
  }

  /** Makes edits under a savepoint, and rolls back to it. */
  static Edit undone(Edit... edits) {
    return (client, version) -> {
      Sql.run(client.connection(), "savepoint s");
      for (Edit edit : edits) {
        edit.run(client, -version);
      }
      Sql.run(client.connection(), "rollback to s; release s");
    };
  }

  record Create(String schema) implements Edit {
    @Override
    public void run(Client client, int version) throws SQLException {
      Sql.run(
          client.connection(),
          """
          create table if not exists %1$s.t(id integer primary key, version integer, body blob);
          create index if not exists %1$s.by_version on t(version)
          """
              .formatted(schema));
    }

    @Override
    public Contents apply(Contents before, int version) {
      return before.with(schema, rows -> rows.put(Contents.TABLE, new Row(0, 0)));
    }
  }

  record Put(String schema, int first, int last, int size) implements Edit {
    @Override
    public void run(Client client, int version) throws SQLException {
      String sql = "insert or replace into " + schema + ".t values(?, ?, ?)";
      PreparedStatement insert = client.prepared(sql);
      for (int id = first; id <= last; id++) {
        insert.setInt(1, id);
        insert.setInt(2, version);
        insert.setBytes(3, new Row(version, size).body(id));
        insert.executeUpdate();
      }
    }

    @Override
    public Contents apply(Contents before, int version) {
      Row row = new Row(version, size);
      return before.with(
          schema, rows -> IntStream.rangeClosed(first, last).forEach(id -> rows.put(id, row)));
    }
  }

  record Delete(int first, int last) implements Edit {
    @Override
    public void run(Client client, int version) throws SQLException {
      Sql.run(client.connection(), "delete from main.t where id between " + first + " and " + last);
    }

    @Override
    public Contents apply(Contents before, int version) {
      return before.with("main", rows -> rows.keySet().removeIf(id -> id >= first && id <= last));
    }
  }
}
