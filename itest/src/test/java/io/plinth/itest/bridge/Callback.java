package io.plinth.itest.bridge;

import java.sql.Connection;
import java.sql.SQLException;
import org.sqlite.BusyHandler;
import org.sqlite.Collation;
import org.sqlite.Function;
import org.sqlite.ProgressHandler;
import org.sqlite.SQLiteCommitListener;
import org.sqlite.SQLiteConnection;

/** The places where the engine calls the application in the midst of an UPDATE. */
enum Callback {
  FUNCTION("called(id)"),
  COLLATION("(cast(id as text) > '' collate called) >= 0"),
  PROGRESS_HANDLER("id in (select id from node)"),
  BUSY_HANDLER("true"),
  UPDATE_LISTENER("true"),
  COMMIT_LISTENER("true");

  /** A WHERE clause that holds for every row, and leads to the call. */
  final String condition;

  Callback(String condition) {
    this.condition = condition;
  }

  void install(Connection c, Runnable body) throws SQLException {
    switch (this) {
      case FUNCTION ->
          Function.create(
              c,
              "called",
              new Function() {
                @Override
                protected void xFunc() throws SQLException {
                  body.run();
                  result(1);
                }
              });
      case COLLATION ->
          Collation.create(
              c,
              "called",
              new Collation() {
                @Override
                protected int xCompare(String left, String right) {
                  body.run();
                  return left.compareTo(right);
                }
              });
      case PROGRESS_HANDLER ->
          ProgressHandler.setHandler(
              c,
              20,
              new ProgressHandler() {
                @Override
                protected int progress() {
                  body.run();
                  return 0;
                }
              });
      case BUSY_HANDLER ->
          BusyHandler.setHandler(
              c,
              new BusyHandler() {
                @Override
                protected int callback(int count) {
                  body.run();
                  return 0;
                }
              });
      case UPDATE_LISTENER ->
          c.unwrap(SQLiteConnection.class).addUpdateListener((_, _, _, _) -> body.run());
      case COMMIT_LISTENER ->
          c.unwrap(SQLiteConnection.class)
              .addCommitListener(
                  new SQLiteCommitListener() {
                    @Override
                    public void onCommit() {
                      body.run();
                    }

                    @Override
                    public void onRollback() {}
                  });
    }
  }
}
