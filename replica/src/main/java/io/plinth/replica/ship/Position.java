package io.plinth.replica.ship;

import io.plinth.replica.ltx.LtxHeader;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * How a database stands to its replica.
 *
 * @param counter the highest change counter that has been shipped or is about to be
 * @param head the state that the ledger's hashes are of. Its transaction is 0 if that is only a
 *     state which the database once had, and not yet known to be the replica's.
 * @param sent the next transaction, if it may have been sent
 * @param former where the database stood with the replica that it had before. That one may come
 *     back, for a folder that is not mounted looks like a new replica.
 */
record Position(
    CreationTimes created,
    int counter,
    LtxHeader head,
    @Nullable LtxHeader sent,
    @Nullable LtxHeader former) {
  /** The state of an empty replica. */
  static final LtxHeader NOTHING = new LtxHeader(0, 0, 0, 0, 0, 0);

  Position confirming(LtxHeader newest) {
    return new Position(created, counter, newest.from(newest.last()), null, former);
  }

  Position movingTo(LtxHeader newest) {
    return new Position(created, counter, newest, null, head.last() > 0 ? head : former);
  }

  void encode(ByteBuffer out) {
    out.putLong(created.database()).putLong(created.ledger()).putInt(counter);
    encode(head, out);
    encode(sent == null ? NOTHING : sent, out);
    encode(former == null ? NOTHING : former, out);
  }

  private static void encode(LtxHeader header, ByteBuffer out) {
    out.putInt(header.pageSize()).putInt(header.pages());
    out.putLong(header.last()).putLong(header.time()).putLong(header.node());
  }

  static Position decode(ByteBuffer in) {
    CreationTimes created = new CreationTimes(in.getLong(), in.getLong());
    int counter = in.getInt();
    LtxHeader head = decodeHeader(in);
    LtxHeader sent = decodeHeader(in);
    LtxHeader former = decodeHeader(in);
    return new Position(
        created, counter, head, sent.last() == 0 ? null : sent, former.last() == 0 ? null : former);
  }

  private static LtxHeader decodeHeader(ByteBuffer in) {
    int pageSize = in.getInt();
    int pages = in.getInt();
    long transaction = in.getLong();
    return new LtxHeader(pageSize, pages, transaction, transaction, in.getLong(), in.getLong());
  }
}
