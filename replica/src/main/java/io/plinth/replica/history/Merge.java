package io.plinth.replica.history;

import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.ltx.LtxReader;
import io.plinth.replica.ltx.LtxWriter;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.RangedInput;
import io.plinth.replica.store.StoredFile;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;

/** Makes one file of several that follow each other, with the last version of each page. */
final class Merge {
  /** How much of all the inputs together is fetched at a time. */
  private static final int FETCH_BUDGET = 4 << 20;

  private static final class Input {
    final LtxReader reader;
    final long order;
    final byte[] page;
    int number;

    Input(LtxReader reader, long order) {
      this.reader = reader;
      this.order = order;
      this.page = new byte[reader.header().pageSize()];
    }
  }

  private Merge() {}

  /** Writes the merged file at a level, unless it is there already. */
  static void write(ObjectStore store, List<StoredFile> sources, int level) throws IOException {
    List<Input> inputs = new ArrayList<>();
    long size = 0;
    for (StoredFile source : sources) {
      RangedInput in = new RangedInput(store, source, FETCH_BUDGET / sources.size());
      Input input =
          new Input(new LtxReader(in, source.name(), store.describe(source.name())), source.last());
      if (!inputs.isEmpty() && inputs.getLast().page.length != input.page.length) {
        inputs.clear(); // A transaction that changes the page size has every page.
      }
      inputs.add(input);
      size += source.size();
    }
    LtxHeader header = inputs.getLast().reader.header().from(sources.getFirst().first());
    LtxName name = new LtxName(level, header.first(), header.last());
    var _ = store.create(name, header.time(), 2 * size, out -> copy(inputs, header, out));
  }

  private static void copy(List<Input> inputs, LtxHeader header, OutputStream out)
      throws IOException {
    Queue<Input> queue =
        new PriorityQueue<>(
            Comparator.<Input>comparingInt(input -> input.number)
                .thenComparingLong(input -> -input.order));
    for (Input input : inputs) {
      advance(input, queue);
    }
    LtxWriter writer = new LtxWriter(out, header);
    int written = 0;
    for (Input input; (input = queue.poll()) != null; advance(input, queue)) {
      if (input.number > written && input.number <= header.pages()) {
        writer.page(input.number, input.page);
        written = input.number;
      }
    }
    writer.finish(); // Every input has been verified by now.
  }

  private static void advance(Input input, Queue<Input> queue) throws IOException {
    input.number = input.reader.next(input.page);
    if (input.number != 0) {
      queue.add(input);
    }
  }
}
