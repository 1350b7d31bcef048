package io.plinth.cli;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.cli.data.FileHeader;
import io.plinth.cli.data.OrphanLog;
import io.plinth.cli.text.Escapes;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.lang.foreign.MemorySegment;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code plinth check}. */
@Command(name = "check", description = "Verify every page, and run SQLite's integrity check.")
final class CheckCommand implements Callable<Integer> {
  private final Main main;

  @Parameters(paramLabel = "URI", description = Main.URI)
  String uri = "";

  CheckCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    String report;
    try (Container container = main.start()) {
      DatabaseUri database = container.existing(uri);
      try (DriverSession session = DriverRuntime.of(container.runtime()).connect(database, null)) {
        session.beginRead(Main.busyTimeout(database));
        long size = session.size();
        int pageSize = session.pageSize();
        long pages = Math.ceilDiv(size, pageSize);
        long damaged = readAll(session, pages);
        if (damaged == 0) {
          FileHeader.requireWhole(session);
        }
        session.end();
        if (damaged > 0) {
          main.out.flush();
          throw new Failure(
              "%s: %d of %d pages are damaged".formatted(session.path(), damaged, pages));
        }
        if (pages == 0) {
          OrphanLog.refuse(session.path());
          main.out.println(session.path() + " is empty: it has no tables, and no page to check");
          return 0;
        }
        try (Connection connection = container.connect(database.toString())) {
          checkIntegrity(connection, session.path());
        }
        report =
            "%s: %d pages %s, and the integrity check is ok"
                .formatted(
                    session.path(),
                    pages,
                    session.coding().isPresent()
                        ? "verified"
                        : "read with no codec to verify them");
      }
    }
    main.out.println(report);
    return 0;
  }

  /** Lists the pages that the codec refuses, and returns their count. */
  private long readAll(DriverSession session, long pages) throws StorageException {
    MemorySegment page = MemorySegment.ofArray(new byte[session.pageSize()]);
    long damaged = 0;
    for (long number = 1; number <= pages; number++) {
      try {
        session.readPage(number, page);
      } catch (StorageException e) {
        if (e.code() != ResultCode.CORRUPT && e.code() != ResultCode.IOERR_DATA) {
          throw e;
        }
        main.progress.clear();
        main.out.println("page " + number + " is damaged");
        damaged++;
      }
      if (number % 1024 == 0 || number == pages) {
        main.progress.progress(session.path(), "check", number, pages);
      }
    }
    return damaged;
  }

  private void checkIntegrity(Connection connection, String path) throws SQLException, Failure {
    boolean sound = true;
    try (Statement statement = connection.createStatement();
        ResultSet rows = statement.executeQuery("PRAGMA integrity_check")) {
      while (rows.next()) {
        String finding = rows.getString(1);
        if (!finding.equals("ok")) {
          finding.lines().map(Escapes::forTerminal).forEach(main.out::println);
          sound = false;
        }
      }
    }
    if (!sound) {
      main.out.flush();
      throw new Failure(path + " has failed the integrity check");
    }
  }
}
