package io.plinth.jdbc.connection;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Secrets;
import io.plinth.runtime.internal.uri.Warnings;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds a database that sqlite-jdbc made for the same URL. In a bare path it keeps each parameter
 * that is not one of its settings as part of the file's name, in reverse order.
 */
final class StockFileName {
  private static final Logger LOG = LoggerFactory.getLogger(StockFileName.class);

  private StockFileName() {}

  /**
   * Returns the path to open.
   *
   * @param text the bare path with its parameters
   * @param uri the same, parsed
   */
  static String choose(String text, DatabaseUri uri, Set<String> settings, Set<String> secrets)
      throws StorageException {
    String path = uri.path();
    if (text.length() <= path.length()) {
      return path;
    }
    List<String> kept = new ArrayList<>();
    for (String pair : text.substring(path.length() + 1).split("&", -1)) {
      String name = pair.split("=", 2)[0].strip().toLowerCase(Locale.ROOT);
      if (!pair.isBlank() && !settings.contains(name)) {
        kept.addFirst(pair.strip());
      }
    }
    File stock = new File(path + "?" + String.join("&", kept)).getAbsoluteFile();
    if (kept.isEmpty() || !stock.isFile()) {
      return path;
    }
    boolean both = !uri.inMemory() && new File(path).getAbsoluteFile().exists();
    String shown = Secrets.hide(stock.getPath(), secrets);
    if (!both && !shown.equals(stock.getPath())) {
      throw StorageException.cannotOpen(
          path,
          "sqlite-jdbc has kept this URL's data in "
              + shown
              + ", which is not encrypted and has the key in its name. Rename it, and then"
              + " encrypt it with plinth copy");
    }
    if (uri.inMemory()) {
      Warnings.once(
          LOG,
          "opening "
              + shown
              + ", in which sqlite-jdbc has kept this URL's data. For a database in memory,"
              + " start the name with file:");
      return stock.getPath();
    }
    String message =
        both
            ? "ignoring %s, in which sqlite-jdbc would keep this URL's data, because %s exists too"
            : "opening %s, in which sqlite-jdbc has kept this URL's data. Rename it to %s, with any"
                + " -wal or -journal file, while it is closed.";
    Warnings.once(LOG, message.formatted(shown, path));
    return both ? path : stock.getPath();
  }
}
