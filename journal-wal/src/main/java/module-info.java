/** SQLite's write-ahead log. */
module io.plinth.journal.wal {
  requires io.plinth.api;
  requires org.slf4j;
  requires static org.jspecify;
  requires static org.osgi.service.component.annotations;

  provides io.plinth.api.Journal with
      io.plinth.journal.wal.WalJournal;
}
