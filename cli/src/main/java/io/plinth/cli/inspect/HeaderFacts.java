package io.plinth.cli.inspect;

import io.plinth.cli.data.FileHeader;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** What the first hundred bytes of a database say, as SQLite's Database File Format has it. */
final class HeaderFacts {
  private HeaderFacts() {}

  /** Returns the facts, or none if there is no header. Adds what is wrong to the warnings. */
  static Map<String, Object> read(Path file, List<String> warnings) throws IOException {
    byte[] bytes;
    try (InputStream in = Files.newInputStream(file)) {
      bytes = in.readNBytes(FileHeader.LENGTH);
    }
    if (bytes.length == 0) {
      return Map.of();
    }
    if (!FileHeader.isIn(bytes)) {
      warnings.add("The file has no SQLite header. It is no database, or encrypted, or damaged.");
      return Map.of();
    }
    ByteBuffer header = ByteBuffer.wrap(bytes);
    long pageSize = FileHeader.of(header).pageSize();
    if (pageSize < 512 || Long.bitCount(pageSize) != 1) {
      warnings.add("The header is damaged: " + pageSize + " is not a page size.");
      return Map.of();
    }
    long present = Files.size(file) / pageSize;
    // Old versions of SQLite leave the page count stale, which the two counters then show.
    long pages = header.getInt(24) == header.getInt(92) ? unsigned(header, 28) : present;
    if (pages > present) {
      warnings.add(
          """
          The header counts %s pages but the file holds %s. Unless a side file has the rest, \
          it has been cut short.\
          """
              .formatted(pages, present));
    }
    int writer = header.getInt(96);
    Map<String, Object> facts = new LinkedHashMap<>();
    facts.put("format", choose(bytes[19], "rollback", "wal"));
    facts.put("page_size", pageSize);
    facts.put("pages", pages);
    facts.put("free_pages", unsigned(header, 36));
    facts.put("reserved_bytes", bytes[20] & 0xff);
    facts.put("encoding", choose(header.getInt(56), "UTF-8", "UTF-16le", "UTF-16be"));
    facts.put(
        "auto_vacuum",
        header.getInt(52) == 0 ? "none" : header.getInt(64) == 0 ? "full" : "incremental");
    facts.put("change_counter", unsigned(header, 24));
    facts.put("schema_version", unsigned(header, 40));
    facts.put("user_version", header.getInt(60));
    facts.put("application_id", header.getInt(68));
    facts.put("written_by", writer / 1_000_000 + "." + writer / 1000 % 1000 + "." + writer % 1000);
    return facts;
  }

  private static long unsigned(ByteBuffer header, int offset) {
    return Integer.toUnsignedLong(header.getInt(offset));
  }

  private static String choose(int number, String... names) {
    if (number == 0) {
      return "not set";
    }
    return number > 0 && number <= names.length ? names[number - 1] : "unknown (" + number + ")";
  }
}
