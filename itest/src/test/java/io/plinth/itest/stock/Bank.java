package io.plinth.itest.stock;

import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.BankWorkers.Role;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A transfer workload on one database, and the record of what its workers acknowledged. */
final class Bank {
  static final int ACCOUNTS = 40;

  private final Path file;
  private final Path tallies;
  private final long seed;
  private final List<Worker> workers = new ArrayList<>();

  record Worker(Peer peer, Role role, int number, Path tally) {
    long acknowledged() throws IOException {
      byte[] bytes = Files.exists(tally) ? Files.readAllBytes(tally) : new byte[0];
      return bytes.length < 8 ? 0 : ByteBuffer.wrap(bytes).getLong();
    }

    /** Waits until this many more jobs are done. */
    void await(int more) throws Exception {
      long goal = acknowledged() + more;
      PeerTests.await(
          this + " to reach " + goal,
          () -> {
            peer.tell("check");
            return acknowledged() >= goal;
          });
    }
  }

  Bank(Peer founder, Path file, String parameters, long seed) throws IOException {
    this.file = file;
    this.tallies = Files.createDirectory(Path.of(file + ".tallies"));
    this.seed = seed;
    try (Client client = founder.open(file, parameters)) {
      client.run(
          """
          begin;
          create table account(id integer primary key, balance, moves, filler);
          create table ledger(teller, serial, source, target, amount, primary key(teller, serial));
          insert into account select i-1, 0, 0, zeroblob(1500) from %s;
          commit
          """
              .formatted(upTo(ACCOUNTS)));
    }
  }

  Worker hire(Peer peer, Role role, String parameters) {
    Worker worker = new Worker(peer, role, workers.size(), tallies.resolve("" + workers.size()));
    workers.add(worker);
    String url = peer.url(file.toString(), "busy_timeout=60000&" + parameters);
    peer.tell("hire", role.name(), url, worker.tally.toString(), Long.toString(seed));
    return worker;
  }

  /** Waits until every worker in a role has done this many jobs. */
  void await(Role role, int jobs) throws Exception {
    for (Worker worker : workers) {
      if (worker.role == role) {
        worker.await((int) (jobs - worker.acknowledged()));
      }
    }
  }

  /** Runs until every worker has done this many jobs, and then stops them all. */
  void work(int jobs) throws Exception {
    for (Worker worker : workers) {
      worker.await((int) Math.max(1, jobs - worker.acknowledged()));
    }
    dismiss();
  }

  void dismiss() {
    workers.stream().map(Worker::peer).filter(Peer::alive).forEach(peer -> peer.tell("dismiss"));
  }

  /** Checks the rows against the acknowledgements, and returns how many there were. */
  long verify(Peer inspector) throws IOException {
    return verify(inspector, false);
  }

  /** Where workers were cut off, each may have one commit that it did not get to acknowledge. */
  long verify(Peer inspector, boolean cutOff) throws IOException {
    long total = 0;
    try (Client client = inspector.open(file, "")) {
      assertThat(client.ask("pragma integrity_check")).isEqualTo("ok");
      assertThat(client.number("select count(*) from ledger where serial<0"))
          .as("rows that were rolled back")
          .isZero();
      for (Worker worker : workers) {
        if (worker.role == Role.TELLER || worker.role == Role.HOG) {
          long acknowledged = worker.acknowledged();
          String own = " from ledger where teller=" + worker.number;
          assertThat(client.number("select count(*)" + own + " and serial<=" + acknowledged))
              .as("acknowledged rows of %s", worker)
              .isEqualTo(acknowledged);
          assertThat(client.number("select count(*)" + own))
              .as("all rows of %s", worker)
              .isLessThanOrEqualTo(acknowledged + (cutOff ? 1 : 0));
          total += acknowledged;
        }
      }
      assertThat(
              client.ask(
                  """
                  select id from account where balance !=
                    (select total(amount*((target=id)-(source=id))) from ledger)
                  """))
          .as("accounts that disagree with the ledger")
          .isEmpty();
    }
    return total;
  }
}
