package io.plinth.jdbc.bridge;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.Handle;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Carries out the pragmas that concern storage, for one file. The engine offers every pragma here
 * first, as it compiles it, and can take one text value in return.
 */
final class FilePragmas {
  /** In the order in which SQLite tries them against an abbreviation. */
  private static final List<String> JOURNAL_MODES =
      List.of("delete", "persist", "off", "truncate", "memory", "wal");

  private static final Pattern NUMBER = Pattern.compile("0[xX](\\p{XDigit}{1,15})|[-+]?\\d{1,18}");

  private static final Logger LOG = LoggerFactory.getLogger(FilePragmas.class);

  private final Link link;
  private final MainFile file;
  private long mmapSize;

  FilePragmas(Link link, MainFile file) {
    this.link = link;
    this.file = file;
  }

  /** Takes the engine's array of result, name and value. */
  int answer(long arguments) {
    String name = Native.string(Native.getLong(arguments + 8)).toLowerCase(Locale.ROOT);
    long value = Native.getLong(arguments + 16);
    try {
      String answer = run(name, value == 0 ? null : Native.string(value));
      if (answer == null) {
        return Native.NOT_FOUND;
      }
      Native.setLong(arguments, link.engine.routines.string(answer));
      return Native.OK;
    } catch (StorageException e) {
      if (e.code() == ResultCode.ERROR) {
        Native.setLong(arguments, link.engine.routines.string(e.getMessage()));
        return e.code().value();
      }
      return link.fail(e);
    }
  }

  /** Returns null to let the engine go on with the pragma. */
  private @Nullable String run(String name, @Nullable String value) throws StorageException {
    Handle session = file.session;
    return switch (name) {
      case "journal_mode" -> link.runOrHandOver(() -> journalMode(value));
      case "wal_checkpoint" -> link.runOrHandOver(() -> checkpoint(value));
      case "locking_mode" -> {
        keepsLocks(value).ifPresent(session::keepLocks);
        yield session.keepsLocks() ? "exclusive" : "normal";
      }
      case "journal_size_limit" -> {
        if (value != null) {
          session.configure(session.settings().withSizeLimit(number(value)));
        }
        yield Long.toString(session.settings().sizeLimit());
      }
      case "wal_autocheckpoint" -> {
        if (value != null) {
          link.setAutoCheckpoint(smallNumber(value));
        }
        yield Integer.toString(session.settings().autoCheckpoint());
      }
      case "mmap_size" -> {
        // The engine never maps. Whether the VFS does is up to the VFS.
        mmapSize = value == null ? mmapSize : Math.max(0, number(value));
        if (value != null && mmapSize == 0) {
          LOG.warn("mmap_size=0 has no effect on {}; mmap=off in the URI has", session.path());
        }
        yield Long.toString(mmapSize);
      }
      case "synchronous" -> {
        // The engine keeps the value too, answers queries, and refuses a change in a transaction.
        if (value != null && link.autocommit()) {
          session.configure(session.settings().withSynchronous(synchronous(value)));
        }
        yield null;
      }
      case "busy_timeout" -> {
        if (value != null) {
          link.setBusyTimeout(smallNumber(value));
        }
        yield null;
      }
      default -> link.engine.knowsPragma(name) ? null : session.control(name, value).orElse(null);
    };
  }

  static Optional<Boolean> keepsLocks(@Nullable String value) {
    return "exclusive".equalsIgnoreCase(value) || "normal".equalsIgnoreCase(value)
        ? Optional.of("exclusive".equalsIgnoreCase(value))
        : Optional.empty();
  }

  /** Returns the mode that a value names or abbreviates. */
  static Optional<String> journalModeNamed(@Nullable String value) {
    return value == null
        ? Optional.empty()
        : JOURNAL_MODES.stream()
            .filter(m -> m.startsWith(value.toLowerCase(Locale.ROOT)))
            .findFirst();
  }

  private String journalMode(@Nullable String value) throws StorageException {
    Handle session = file.session;
    look();
    Optional<String> wanted = journalModeNamed(value);
    if (wanted.isPresent() && !file.hasChanges()) {
      Format format = wanted.get().equals("wal") ? Format.WAL : Format.ROLLBACK;
      if (format != session.format()) {
        if (file.inTransaction() || !link.autocommit()) {
          throw new StorageException(
              ResultCode.ERROR,
              "cannot change %s wal mode from within a transaction"
                  .formatted(format == Format.WAL ? "into" : "out of"));
        }
        session.convert(format, link.busyTimeout());
      }
      RollbackMode mode =
          format == Format.WAL
              ? RollbackMode.DELETE
              : RollbackMode.valueOf(wanted.get().toUpperCase(Locale.ROOT));
      if (mode != session.settings().rollbackMode()) {
        session.configure(session.settings().withRollbackMode(mode));
        look(); // Lets the journal remove a file that the old mode kept.
      }
    }
    return session.format() == Format.WAL
        ? "wal"
        : session.settings().rollbackMode().name().toLowerCase(Locale.ROOT);
  }

  /** Finds out the file's present format. */
  private void look() throws StorageException {
    if (!file.inTransaction()) {
      try {
        file.session.beginRead(link.busyTimeout());
      } finally {
        file.session.end();
      }
    }
  }

  private String checkpoint(@Nullable String value) throws StorageException {
    CheckpointMode mode =
        Stream.of(CheckpointMode.values())
            .filter(each -> each.name().equalsIgnoreCase(value))
            .findFirst()
            .orElse(CheckpointMode.PASSIVE);
    Checkpointed done = file.session.checkpoint(mode, link.busyTimeout());
    return (done.busy() ? 1 : 0) + "," + done.logFrames() + "," + done.copiedFrames();
  }

  /** Reads a value as the engine does, where anything unknown means NORMAL. */
  private static Synchronous synchronous(String value) {
    int level =
        switch (value.toLowerCase(Locale.ROOT)) {
          case "off", "no", "false" -> 0;
          case "full" -> 2;
          case "extra" -> 3;
          default -> value.matches("(?s)\\d.*") ? smallNumber(value) & 7 : 1;
        };
    return switch (level) {
      case 0, 7 -> Synchronous.OFF;
      case 1 -> Synchronous.NORMAL;
      case 3 -> Synchronous.EXTRA;
      default -> Synchronous.FULL;
    };
  }

  /** The number that a value starts with, or 0. */
  private static long number(String value) {
    Matcher number = NUMBER.matcher(value);
    if (!number.lookingAt()) {
      return 0;
    }
    return number.group(1) != null
        ? Long.parseLong(number.group(1), 16)
        : Long.parseLong(number.group());
  }

  private static int smallNumber(String value) {
    long number = number(value);
    return number == (int) number ? (int) number : 0;
  }
}
