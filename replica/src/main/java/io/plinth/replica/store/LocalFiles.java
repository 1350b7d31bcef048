package io.plinth.replica.store;

import static java.util.Objects.requireNonNull;

import java.io.File;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HexFormat;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Gives a finished file its name, durably and without overwriting. */
public final class LocalFiles {
  private static final Logger LOG = LoggerFactory.getLogger(LocalFiles.class);
  private static final Duration ABANDONED = Duration.ofHours(1);
  private static final AtomicBoolean WARNED_OF_LINKS = new AtomicBoolean();
  private static final AtomicBoolean WARNED_OF_SYNC = new AtomicBoolean();

  private LocalFiles() {}

  /** Creates an empty file, to be written and then given the target's name. */
  public static Path createDraft(Path target) throws IOException {
    String name =
        target.getFileName()
            + "."
            + System.currentTimeMillis()
            + "-"
            + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt())
            + ".tmp";
    return Files.createFile(target.resolveSibling(name));
  }

  /**
   * Deletes the drafts that killed processes have left, for targets whose names match a pattern.
   */
  public static void deleteAbandonedDrafts(Path folder, String targets) throws IOException {
    Pattern draft = Pattern.compile(targets + "\\.(\\d{1,18})-[0-9a-f]{8}\\.tmp");
    long before = System.currentTimeMillis() - ABANDONED.toMillis();
    try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, "*.tmp")) {
      for (Path file : files) {
        Matcher name = draft.matcher(file.getFileName().toString());
        // Its name has the time too, since a finished draft is given the time of its content.
        if (name.matches()
            && Math.max(Long.parseLong(name.group(1)), file.toFile().lastModified()) < before) {
          Files.deleteIfExists(file);
        }
      }
    }
  }

  /**
   * Gives a draft the target's name, or returns false if that is taken. The caller must sync the
   * draft beforehand, and delete it afterwards.
   */
  public static boolean publish(Path draft, Path target) throws IOException {
    try {
      link(draft, target);
    } catch (FileAlreadyExistsException taken) {
      return false;
    }
    // The caller relies on the file from now on, so its name must survive a power cut.
    syncFolder(requireNonNull(target.getParent()));
    return true;
  }

  /** Unlike a rename, a link fails if the name is taken. */
  private static void link(Path draft, Path target) throws IOException {
    try {
      Files.createLink(target, draft);
    } catch (FileAlreadyExistsException taken) {
      throw taken;
    } catch (FileSystemException | UnsupportedOperationException noLinks) {
      Files.move(draft, target);
      if (!WARNED_OF_LINKS.getAndSet(true)) {
        LOG.warn(
            "cannot make a hard link at {} ({}). Renaming instead, which does not keep apart two"
                + " writers that create a file at the same instant",
            target,
            noLinks.toString());
      }
    }
  }

  /** Creates a folder with its parents, durably. */
  static void createFolder(Path folder) throws IOException {
    Path parent = folder.getParent();
    if (parent != null && !Files.isDirectory(folder)) {
      createFolder(parent);
      Files.createDirectories(folder);
      syncFolder(parent); // Or a power cut could lose the folder, with the synced files in it.
    }
  }

  private static void syncFolder(Path folder) throws IOException {
    boolean interrupted = Thread.interrupted(); // It would close the channel.
    try (FileChannel channel = FileChannel.open(folder)) {
      channel.force(true);
    } catch (AccessDeniedException e) {
      // Windows opens no folder in this way.
      if (File.separatorChar == '/' && !WARNED_OF_SYNC.getAndSet(true)) {
        LOG.warn(
            "cannot sync the folder {} (permission denied); a power cut may lose a file just"
                + " created in it",
            folder);
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
