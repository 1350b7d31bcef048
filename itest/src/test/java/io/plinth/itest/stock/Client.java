package io.plinth.itest.stock;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.atomic.AtomicInteger;

/** A connection in some {@link Peer}. */
public final class Client implements AutoCloseable {
  private static final AtomicInteger NAMES = new AtomicInteger();

  private final Peer peer;
  private final String name = "c" + NAMES.incrementAndGet();
  private String message = "";
  private boolean open;

  Client(Peer peer) {
    this.peer = peer;
  }

  /** Returns the empty string, or a result code's name. */
  String connect(String url) {
    String answer = outcome(peer.send("open", name, url));
    open = answer.isEmpty();
    return answer;
  }

  /** Returns one statement's rows as {@code a|b,c|d}, or a result code's name. */
  public String ask(String sql) {
    return outcome(peer.send("ask", name, sql));
  }

  long number(String sql) {
    String answer = ask(sql);
    assertThat(answer).as("%s %s", sql, message).matches("-?\\d+");
    return Long.parseLong(answer);
  }

  /** Runs statements that must succeed. */
  public Client run(String script) {
    return repeat(1, script);
  }

  Client repeat(int times, String script) {
    peer.tell("run", name, script, Integer.toString(times));
    return this;
  }

  /** The message of the last call, if it failed. */
  public String message() {
    return message;
  }

  private String outcome(String answer) {
    String[] parts = answer.split("\t", 2);
    message = parts.length > 1 ? parts[1] : "";
    assertThat(parts[0]).as(message).isNotEqualTo("THROWN");
    return parts[0];
  }

  @Override
  public void close() {
    if (open && peer.alive()) {
      open = false;
      peer.tell("close", name);
    }
  }
}
