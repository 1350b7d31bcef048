package io.plinth.bench;

import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

/** Prints the memory that an idle connection adds, on one side. It needs Linux's /proc. */
final class Footprint {
  private Footprint() {}

  /** Arguments: the side, the database file, and the number of connections. */
  static void main(String[] args) throws SQLException, IOException {
    Side side = Side.valueOf(args[0]);
    Path file = Path.of(args[1]);
    int count = Integer.parseInt(args[2]);
    Table.create(file, Table.WAL_NORMAL, 1000);
    List<Table> tables = new ArrayList<>();
    for (int i = 0; i < 300; i++) {
      tables.add(used(side, file)); // Pays for loading classes, and for what connections share.
    }
    long before = bytes();
    for (int i = 0; i < count; i++) {
      tables.add(used(side, file));
    }
    System.out.println((bytes() - before) / count / 1024);
    for (Table table : tables) {
      table.close();
    }
  }

  private static Table used(Side side, Path file) throws SQLException {
    Table table = new Table(side, file, Table.WAL_NORMAL);
    table.insert();
    table.read(1000);
    return table;
  }

  /** Live heap plus resident memory. The heap is touched in advance, so it is not counted twice. */
  private static long bytes() throws IOException {
    System.gc();
    long residentPages =
        Long.parseLong(Files.readString(Path.of("/proc/self/statm")).split(" ", 3)[1]);
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed()
        + residentPages * 4096;
  }
}
