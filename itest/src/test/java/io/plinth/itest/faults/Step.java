package io.plinth.itest.faults;

import java.sql.SQLException;
import java.util.List;

/** One thing that an application does. If it fails, it can be repeated. */
interface Step {
  void perform(Client client) throws SQLException;

  static Step commit(Edit... edits) {
    return client -> client.commit(List.of(edits));
  }

  static Step counted(Edit edit) {
    return client -> client.commitCounted(edit);
  }

  static Step rollback(Edit... edits) {
    return client -> client.rollback(List.of(edits));
  }

  static Step insert(int id, int size) {
    return client -> client.autocommit(Edit.put(id, id, size));
  }

  /** A statement that commits, and leaves the rows as they are. */
  static Step rewrite(String sql) {
    return client -> client.autocommit(Edit.sql(sql));
  }

  static Step sql(String sql) {
    return client -> Edit.sql(sql).run(client, 0);
  }

  static Step checkpoint(String mode) {
    return client -> client.checkpoint(mode);
  }
}
