package io.plinth.jdbc.file;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.jdbc.file.PragmaTask.Answer;
import io.plinth.runtime.internal.DriverSession;
import java.math.BigInteger;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Carries out the pragmas that concern storage, for one file. The engine offers every pragma here
 * first, as it compiles it, and can take one text value in return.
 */
final class FilePragmas {
  /** In the order in which SQLite tries them against an abbreviation. */
  private static final List<String> JOURNAL_MODES =
      List.of("delete", "persist", "off", "truncate", "memory", "wal");

  private static final Pattern NUMBER = Pattern.compile("0[xX](\\p{XDigit}+)|[-+]?\\d+");

  private static final long LARGEST_MMAP_SIZE = 1L << 40;

  private final ConnectionFiles files;
  private final DatabaseFile file;
  private long mmapSize;

  FilePragmas(ConnectionFiles files, DatabaseFile file) {
    this.files = files;
    this.file = file;
  }

  /** Returns null to let the engine go on with the pragma. */
  @Nullable String answer(String name, @Nullable String value) throws StorageException {
    DriverSession session = file.session;
    return switch (name) {
      case "journal_mode" ->
          files.settings.runOrHandOver(
              new PragmaTask(files, file, wait -> journalMode(value, wait)));
      case "wal_checkpoint" ->
          files.settings.runOrHandOver(
              new PragmaTask(files, file, wait -> checkpoint(value, wait)));
      case "locking_mode" -> {
        FileSettings.keepsLocks(value).ifPresent(session::keepLocks);
        // pragma_locking_mode asks the main file, and means the connection's default.
        boolean byDefault =
            value == null && !files.settings.driven() && session.equals(files.main());
        yield (byDefault ? files.settings.keepsLocks() : session.keepsLocks())
            ? "exclusive"
            : "normal";
      }
      case "journal_size_limit" -> {
        if (value != null) {
          session.configure(session.settings().withSizeLimit(largeNumber(value)));
        }
        yield Long.toString(session.settings().sizeLimit());
      }
      case "wal_autocheckpoint" -> {
        if (value != null) {
          files.settings.setAutoCheckpoint(smallNumber(value));
        }
        yield Integer.toString(session.settings().autoCheckpoint());
      }
      case "mmap_size" -> {
        if (value != null) {
          setMmapSize(value);
        }
        yield Long.toString(mmapSize);
      }
      case "synchronous" -> {
        // The engine keeps the value too, answers queries, and refuses a change in a transaction.
        if (value != null && files.autocommit()) {
          files.settings.setSynchronous(session, synchronous(value));
        }
        yield null;
      }
      case "busy_timeout" -> {
        if (value != null) {
          files.settings.setBusyTimeout(smallNumber(value));
        }
        yield null;
      }
      default -> files.vfs.knowsPragma(name) ? null : control(name, value);
    };
  }

  /**
   * The engine never maps. A VFS that does takes this as its limit, or its default if this is
   * negative.
   */
  void setMmapSize(String value) throws StorageException {
    long bytes = Math.min(largeNumber(value), LARGEST_MMAP_SIZE);
    var _ = file.session.control("mmap_size", Long.toString(bytes));
    mmapSize = Math.max(0, bytes);
  }

  private @Nullable String control(String name, @Nullable String value) throws StorageException {
    Optional<String> answer = file.session.control(name, value);
    // sqlite-jdbc sends any JDBC password this way as it connects, and pools give one unasked.
    if (answer.isEmpty() && Confidentiality.KEY_PRAGMAS.contains(name) && files.connected()) {
      throw new StorageException(
          ResultCode.ERROR,
          ("PRAGMA %s would not encrypt %s. Give codec=sqlcipher and the key as you connect, and"
                  + " change a key with plinth rekey")
              .formatted(name, file.session.path()));
    }
    return answer.orElse(null);
  }

  /** Returns the mode that a value names or abbreviates. */
  static Optional<String> journalModeNamed(@Nullable String value) {
    return value == null
        ? Optional.empty()
        : JOURNAL_MODES.stream()
            .filter(m -> m.startsWith(value.toLowerCase(Locale.ROOT)))
            .findFirst();
  }

  private Answer journalMode(@Nullable String value, Duration wait) throws StorageException {
    DriverSession session = file.session;
    look(wait);
    Optional<String> wanted = journalModeNamed(value);
    if (wanted.isPresent() && !file.hasChanges()) {
      Format format = wanted.get().equals("wal") ? Format.WAL : Format.ROLLBACK;
      if (format != session.format()) {
        convert(format, wait);
      }
      RollbackMode mode =
          format == Format.WAL
              ? RollbackMode.DELETE
              : RollbackMode.valueOf(wanted.get().toUpperCase(Locale.ROOT));
      if (mode != session.settings().rollbackMode()) {
        session.configure(session.settings().withRollbackMode(mode));
        if (session.writing() && format == Format.ROLLBACK) {
          session.restartWrite();
        }
        look(wait); // Lets the journal remove a file that the old mode kept.
      }
    }
    return new Answer(
        session.format() == Format.WAL
            ? "wal"
            : session.settings().rollbackMode().name().toLowerCase(Locale.ROOT),
        false,
        false);
  }

  private void convert(Format format, Duration wait) throws StorageException {
    if (file.state() != FileState.UNLOCKED || !files.idle()) {
      throw new StorageException(
          ResultCode.ERROR,
          "cannot change %s wal mode from within a transaction"
              .formatted(format == Format.WAL ? "into" : "out of"));
    }
    if (files.settings.readOnly()) {
      throw new StorageException(
          ResultCode.READONLY,
          "cannot change the journal of " + file.session.path() + " after setReadOnly(true)");
    }
    file.session.convert(format, wait);
  }

  private void look(Duration wait) throws StorageException {
    if (file.state() == FileState.UNLOCKED) {
      file.session.look(wait);
    }
  }

  private Answer checkpoint(@Nullable String value, Duration wait) throws StorageException {
    CheckpointMode mode =
        Stream.of(CheckpointMode.values())
            .filter(each -> each.name().equalsIgnoreCase(value))
            .findFirst()
            .orElse(CheckpointMode.PASSIVE);
    look(wait);
    Checkpointed done =
        file.state() == FileState.UNLOCKED && file.session.format() == Format.ROLLBACK
            ? Checkpointed.NO_LOG
            : file.session.checkpoint(mode, wait);
    return new Answer(
        (done.busy() ? 1 : 0) + "," + done.logFrames() + "," + done.copiedFrames(),
        done.busy(),
        done.busy() && done.logFrames() >= 0 && mode != CheckpointMode.PASSIVE);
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

  /** Reads the number that a value starts with, as the engine does for 64 bits. */
  private static long largeNumber(String value) {
    Matcher number = NUMBER.matcher(value.stripLeading());
    if (!number.lookingAt()) {
      return 0;
    }
    BigInteger exact = exact(number);
    if (number.group(1) != null || exact.bitLength() < Long.SIZE) {
      return exact.longValue(); // Hexadecimal digits wrap around.
    }
    return exact.signum() < 0 ? Long.MIN_VALUE : Long.MAX_VALUE;
  }

  /** The same for 32 bits, where one that is too large means 0. */
  private static int smallNumber(String value) {
    Matcher number = NUMBER.matcher(value);
    BigInteger exact = number.lookingAt() ? exact(number) : BigInteger.ZERO;
    return exact.bitLength() < Integer.SIZE ? exact.intValue() : 0;
  }

  private static BigInteger exact(Matcher number) {
    String hex = number.group(1);
    return hex != null ? new BigInteger(hex, 16) : new BigInteger(number.group());
  }
}
