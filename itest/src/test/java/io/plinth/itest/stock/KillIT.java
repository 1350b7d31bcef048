package io.plinth.itest.stock;

import io.plinth.itest.stock.BankWorkers.Role;
import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

/** Kills processes at random moments while they share a workload. */
class KillIT extends PeerTests {
  private static final List<String> SETTINGS =
      List.of(
          "journal_mode=wal&synchronous=full&wal_autocheckpoint=120",
          "journal_mode=delete",
          "journal_mode=wal&synchronous=normal&wal_autocheckpoint=30",
          "journal_mode=truncate&synchronous=normal",
          "journal_mode=persist");

  private final long seed = seed();
  private final Random random = new Random(seed);
  private final Map<Engine, Peer> spares = new HashMap<>();
  private final Map<Engine, Integer> kills = new TreeMap<>();
  private long commits;

  @Test
  void everyAcknowledgedCommitSurvives() throws Exception {
    if (SOAK) {
      for (Engine engine : Engine.values()) {
        Launch.rehearse(engine, this::rehearse);
      }
    }
    int rounds = SOAK ? Integer.getInteger("plinth.kills", 1000) / 20 : 3;
    for (int i = 0; i < rounds; i++) {
      round(folder.resolve(i + ".db"), SETTINGS.get(i % SETTINGS.size()), SOAK ? 20 : 4);
    }
    System.out.printf(
        "%d kills %s; all %d acknowledged commits are present%n",
        kills.values().stream().mapToInt(Integer::intValue).sum(), kills, commits);
  }

  private void rehearse(Peer peer) throws Exception {
    for (String settings : SETTINGS.subList(0, 2)) {
      Bank bank = new Bank(peer, Files.createTempFile(folder, "", ".db"), settings, seed);
      bank.hire(peer, Role.TELLER, settings);
      bank.hire(peer, Role.TELLER, settings);
      bank.hire(peer, Role.AUDITOR, settings);
      bank.work(50);
    }
  }

  /** One process of each kind works at a time, and the last two die together. */
  private void round(Path database, String settings, int count) throws Exception {
    Bank bank = new Bank(plinth, database, settings, seed);
    Map<Engine, Bank.Worker> working = new TreeMap<>();
    for (Engine engine : Engine.values()) {
      working.put(engine, employ(bank, engine, settings));
    }
    for (int i = 0; i < count - 2; i++) {
      Engine victim = random.nextBoolean() ? Engine.STOCK : Engine.PLINTH;
      awaitAMoment(working.get(victim));
      kill(victim, working.get(victim).peer());
      working.put(victim, employ(bank, victim, settings));
    }
    for (Bank.Worker worker : working.values()) {
      awaitAMoment(worker);
    }
    working.forEach((engine, worker) -> kill(engine, worker.peer()));
    List<Peer> inspectors = new ArrayList<>(List.of(plinth, stock()));
    Collections.shuffle(inspectors, random);
    commits += bank.verify(inspectors.getFirst(), true);
    bank.verify(inspectors.getLast(), true);
  }

  private void awaitAMoment(Bank.Worker worker) throws Exception {
    worker.await(1);
    Thread.sleep(Duration.ofNanos(random.nextInt(40_000_000)));
  }

  private void kill(Engine engine, Peer peer) {
    peer.tell("check");
    peer.kill();
    kills.merge(engine, 1, Integer::sum);
  }

  /** Takes on the spare process, and has the next one start meanwhile. */
  private Bank.Worker employ(Bank bank, Engine engine, String settings) throws IOException {
    Peer spare = spares.put(engine, own(Peer.start(engine, Launch.command(engine))));
    if (spare == null) {
      return employ(bank, engine, settings);
    }
    bank.hire(spare, Role.AUDITOR, settings);
    if (engine == Engine.PLINTH) {
      bank.hire(spare, Role.TELLER, settings);
    }
    return bank.hire(spare, Role.TELLER, settings);
  }
}
