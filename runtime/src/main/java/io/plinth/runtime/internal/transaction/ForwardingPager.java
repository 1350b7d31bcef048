package io.plinth.runtime.internal.transaction;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.PageCodec;
import io.plinth.api.Pager;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** A pager that passes every call to another. */
abstract class ForwardingPager implements Pager {
  final Pager journal;

  ForwardingPager(Pager journal) {
    this.journal = journal;
  }

  @Override
  public void useCodec(PageCodec codec) throws StorageException {
    journal.useCodec(codec);
  }

  @Override
  public boolean beginRead(Settings settings) throws StorageException {
    return journal.beginRead(settings);
  }

  @Override
  public boolean beginReadToWrite(Settings settings) throws StorageException {
    return journal.beginReadToWrite(settings);
  }

  @Override
  public Optional<Lookahead> lookahead() {
    return journal.lookahead();
  }

  @Override
  public boolean beginWrite(Settings settings, boolean advance) throws StorageException {
    return journal.beginWrite(settings, advance);
  }

  @Override
  public void expectWriter(boolean expected) throws StorageException {
    journal.expectWriter(expected);
  }

  @Override
  public void lockForCommit() throws StorageException {
    journal.lockForCommit();
  }

  @Override
  public long size() {
    return journal.size();
  }

  @Override
  public OptionalLong stamp() {
    return journal.stamp();
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    journal.read(position, into);
  }

  @Override
  public void write(long position, MemorySegment page) throws StorageException {
    journal.write(position, page);
  }

  @Override
  public void writeUnused(long position, MemorySegment page) throws StorageException {
    journal.writeUnused(position, page);
  }

  @Override
  public Optional<Originals> originals() {
    return journal.originals();
  }

  @Override
  public void truncate(long size) throws StorageException {
    journal.truncate(size);
  }

  @Override
  public Optional<String> journalPath() {
    return journal.journalPath();
  }

  @Override
  public void prepare(@Nullable String superJournal) throws StorageException {
    journal.prepare(superJournal);
  }

  @Override
  public void claimSpace() throws StorageException {
    journal.claimSpace();
  }

  @Override
  public void commit() throws StorageException {
    journal.commit();
  }

  @Override
  public void awaitDurable() throws StorageException {
    journal.awaitDurable();
  }

  @Override
  public void rollback() throws StorageException {
    journal.rollback();
  }

  @Override
  public void endRead() throws StorageException {
    journal.endRead();
  }

  @Override
  public Checkpointed checkpoint(CheckpointMode mode, Settings settings, Duration wait)
      throws StorageException {
    return journal.checkpoint(mode, settings, wait);
  }
}
