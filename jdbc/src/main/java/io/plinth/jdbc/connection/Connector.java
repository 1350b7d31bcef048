package io.plinth.jdbc.connection;

import io.plinth.api.Journal.Format;
import io.plinth.api.StorageException;
import io.plinth.jdbc.file.Confidentiality;
import io.plinth.jdbc.file.ConnectionFiles;
import io.plinth.jdbc.file.LockWait;
import io.plinth.jdbc.file.PlatformCall;
import io.plinth.jdbc.file.PlinthVfs;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Secrets;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.DriverAction;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteConnection;

/** Opens connections, and owns the engine's callbacks for as long as this bundle is active. */
public final class Connector {
  /** What a URL starts with. */
  public static final String PREFIX = "jdbc:plinth:";

  /** The property for the password that a data source is asked to connect with. */
  public static final String DATA_SOURCE_PASSWORD = "plinth.password";

  private static final Logger LOG = LoggerFactory.getLogger(Connector.class);

  /** As long as a hot swap can hold a connection up, on default settings. */
  private static final long OPENING_LIMIT = TimeUnit.SECONDS.toNanos(20);

  private static Connector current = new Connector(null);
  private static @Nullable Driver driver;

  private final @Nullable Plinth framework;
  private final Set<PlinthConnection> open = ConcurrentHashMap.newKeySet();

  /** Those of all connections, including any that is still being opened. */
  private final Set<LockWait> waits = Collections.newSetFromMap(new WeakHashMap<>());

  private @Nullable PlinthVfs vfs;
  private int opening;
  private boolean stopped;
  private boolean deregistered;
  private volatile @Nullable DriverRuntime shared;

  private Connector(@Nullable Plinth framework) {
    this.framework = framework;
  }

  /** Tells whether a URL is for this driver. */
  public static boolean accepts(@Nullable String url) {
    return url != null && url.strip().regionMatches(true, 0, PREFIX, 0, PREFIX.length());
  }

  /** Registers the driver with {@link DriverManager}, until {@link #stop}. */
  public static synchronized void register(Driver instance) {
    driver = instance;
    try {
      DriverManager.registerDriver(instance, new Deregistration());
    } catch (SQLException e) {
      throw new IllegalStateException("cannot register the Plinth driver", e);
    }
  }

  /**
   * A servlet container deregisters the drivers of an application that it undeploys. Other programs
   * deregister a driver and go on using it, so this closes no connection, and refuses no new one.
   */
  private static final class Deregistration implements DriverAction {
    @Override
    public void deregister() {
      Connector connector = current();
      synchronized (connector) {
        connector.deregistered = true;
        connector.releaseIfUnused();
      }
    }
  }

  private static synchronized Connector current() {
    return current;
  }

  /** Makes a framework's runtime the default. Called as the bundle starts. */
  public static synchronized void start(Plinth runtime) {
    if (current.isStopped() && driver != null) {
      register(driver);
    }
    current.close();
    current = new Connector(runtime);
  }

  /** Closes every connection and lets go of the engine. Called as the bundle stops. */
  public static void stop() throws SQLException {
    Connector last;
    Driver registered;
    synchronized (Connector.class) {
      last = current;
      registered = driver;
    }
    last.close();
    if (last.awaitOpening()) {
      last.close();
    }
    if (registered != null) {
      DriverManager.deregisterDriver(registered);
    }
  }

  /** Made at first use, because the first {@link SQLiteConfig} loads the JDK's locale data. */
  private static final class Defaults {
    static final Properties PROPERTIES = new SQLiteConfig().toProperties();
  }

  /** Returns a data source's settings less the defaults, which would override those in its URL. */
  public static Properties chosenIn(SQLiteConfig config, @Nullable String password) {
    Properties chosen = new Properties();
    chosen.putAll(config.toProperties());
    Defaults.PROPERTIES.forEach(chosen::remove);
    if (password != null) {
      chosen.setProperty(DATA_SOURCE_PASSWORD, password);
    }
    return chosen;
  }

  /** Opens a connection on a runtime, or on the default one if that is null. */
  public static SQLiteConnection connect(
      @Nullable Plinth runtime, String url, Properties properties) throws SQLException {
    if (!accepts(url)) {
      throw Errors.cannotOpen(
          Secrets.withoutParameters(url), "a Plinth URL starts with " + PREFIX, null);
    }
    PlinthVfs.requireStackToStart();
    Connector connector = current();
    if (runtime == null && connector.framework == null && connector.shared == null) {
      connector.startUp();
    }
    PlinthVfs vfs = connector.beginOpening();
    try {
      DriverRuntime chosen = connector.runtime(runtime);
      if (SelfCheck.isDue()) {
        SelfCheck.run(trial -> connector.open(vfs, chosen, trial, new Properties()));
      }
      return connector.open(vfs, chosen, url.strip(), properties);
    } catch (StorageException e) {
      throw Errors.of(e);
    } catch (IllegalArgumentException e) {
      throw Errors.cannotOpen(
          Secrets.withoutParameters(url), "a setting has a bad value. " + e.getMessage(), e);
    } finally {
      connector.endOpening();
    }
  }

  /** Finds the modules and links the platform's VFS while the engine's calls are being linked. */
  private void startUp() throws SQLException {
    PlinthVfs.prepare();
    try {
      var _ = PlatformCall.get(() -> runtime(null).resolve(DatabaseUri.of("/", Map.of())));
    } catch (StorageException | IllegalArgumentException e) {
      LOG.debug("the platform's VFS is not ready; a database that needs it will say why", e);
    }
  }

  private DriverRuntime runtime(@Nullable Plinth given) {
    Plinth chosen = given != null ? given : framework;
    if (chosen != null) {
      return DriverRuntime.of(chosen);
    }
    DriverRuntime runtime = DriverRuntime.of(Plinth.shared());
    shared = runtime;
    return runtime;
  }

  /** Hides the secrets in a URL, as a runtime knows them, or the default one if that is null. */
  public static String hideSecrets(@Nullable Plinth runtime, String url) {
    if (url == null || url.indexOf('?') < 0) {
      return url;
    }
    return Secrets.hide(url, current().runtime(runtime).secrets());
  }

  private synchronized boolean isStopped() {
    return stopped;
  }

  private synchronized PlinthVfs beginOpening() throws SQLException {
    if (stopped) {
      throw new SQLException("the bundle io.plinth.jdbc has been stopped or replaced");
    }
    if (vfs == null) {
      vfs = new PlinthVfs();
      ColumnReads.find(); // Not sooner, or a sqlite-jdbc that is too old would get no clear error.
    }
    opening++;
    return vfs;
  }

  private void endOpening() {
    boolean late;
    synchronized (this) {
      opening--;
      notifyAll();
      late = stopped;
      releaseIfUnused();
    }
    if (late) {
      close();
    }
  }

  /**
   * Waits for the connections that are being opened, and tells whether there were any. Once the
   * bundle has stopped they may be unable to load a class, and could then not even clean up.
   */
  private synchronized boolean awaitOpening() {
    boolean any = opening > 0;
    boolean interrupted = false;
    long end = System.nanoTime() + OPENING_LIMIT;
    while (opening > 0 && end - System.nanoTime() > 0) {
      try {
        TimeUnit.NANOSECONDS.timedWait(this, end - System.nanoTime());
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (opening > 0) {
      LOG.warn("stopping the driver though {} connections are still being opened", opening);
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    return any;
  }

  private PlinthConnection open(
      PlinthVfs vfs, DriverRuntime runtime, String text, Properties properties)
      throws SQLException, StorageException {
    Url url =
        PlatformCall.getPromptly(
            () -> Url.parse(text.substring(PREFIX.length()), properties, runtime));
    DatabaseUri inheritable = runtime.withoutFollower(url.uri());
    DriverSession session =
        url.uri().inMemory()
            ? null
            : PlatformCall.getPromptly(() -> runtime.connect(url.uri(), null));
    ConnectionFiles files = new ConnectionFiles(vfs, runtime, inheritable, session);
    files.settings.setBusyTimeout(url.busyTimeout());
    endAtStop(files.wait);
    String name = url.engineName(vfs.name(Confidentiality.covers(session)), session);
    PlinthConnection connection = null;
    try {
      connection =
          files.opening(
              () ->
                  new PlinthConnection(
                      files,
                      vfs::knowsPragma,
                      files.hideSecrets(text),
                      name,
                      url.properties(),
                      this::forget));
      open.add(connection);
      chooseJournal(connection, url);
      connection.setFirstStatementExecuted(false); // Opening is not the first statement.
      connection.finishOpening();
      return connection;
    } catch (SQLException | RuntimeException | Error e) {
      Throwable explained =
          e instanceof SQLException error ? Errors.explain(error, files, _ -> null) : e;
      try (UnclaimedSession _ = new UnclaimedSession(session);
          Connection _ = connection) {
        if (explained instanceof SQLException error) {
          throw error;
        }
        throw e;
      }
    }
  }

  private synchronized void endAtStop(LockWait wait) {
    waits.add(wait);
    if (stopped) {
      wait.giveUp();
    }
  }

  /** A session that the engine may never have taken over. */
  private record UnclaimedSession(@Nullable DriverSession session) implements AutoCloseable {
    @Override
    public void close() throws StorageException {
      if (session != null) {
        PlatformCall.run(session::close);
      }
    }
  }

  /** Last, because a new database's page size and encoding are fixed when it enters WAL mode. */
  private static void chooseJournal(Connection connection, Url url) throws SQLException {
    if (url.journalMode() == null && url.format() == null) {
      return;
    }
    String standard = url.format() == Format.WAL ? "wal" : "delete";
    try (Statement statement = connection.createStatement()) {
      statement.execute("PRAGMA journal_mode=" + Objects.toString(url.journalMode(), standard));
    }
  }

  private void close() {
    synchronized (this) {
      stopped = true;
      waits.forEach(LockWait::giveUp); // First, as a lock's holder may be closed last.
    }
    for (PlinthConnection connection : List.copyOf(open)) {
      try {
        connection.interrupt();
        connection.close();
      } catch (SQLException e) {
        LOG.warn("closing {} as the driver stops failed", connection.getUrl(), e);
      }
    }
    releaseIfUnused();
  }

  private void forget(PlinthConnection closed) {
    open.remove(closed);
    releaseIfUnused();
  }

  /** Frees the engine's callbacks and the MBean. Either would keep this class loader for ever. */
  private synchronized void releaseIfUnused() {
    if ((stopped || deregistered) && vfs != null && opening == 0 && open.isEmpty()) {
      vfs.close();
      vfs = null;
      DriverRuntime runtime = shared;
      if (runtime != null) {
        runtime.leaveJmx();
      }
    }
  }
}
