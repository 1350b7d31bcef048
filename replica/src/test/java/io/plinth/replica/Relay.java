package io.plinth.replica;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Passes requests on to the test's S3 server, and fails or delays the ones that it is told to. */
public final class Relay implements AutoCloseable {
  /** What becomes of a request. */
  public enum Fate {
    PASS,
    /** The connection breaks before the server sees it. */
    DROP,
    /** The server carries it out, and the answer is lost. */
    LOSE_ANSWER,
    /** It gets 503, which a client repeats. */
    SLOW_DOWN,
    /** It gets 403, which a client does not repeat. */
    DENY,
    /** It gets no answer, and reaches the server only after {@link #release}. */
    HOLD
  }

  /** Decides by a request's number, from 1, and its first line. */
  public interface Rule {
    Fate fate(int number, String line);
  }

  private static final Pattern LENGTH = Pattern.compile("(?im)^content-length: *(\\d+)");

  private final ServerSocket listener = new ServerSocket(0, 100, InetAddress.getLoopbackAddress());
  private final int server = S3Server.port();
  private final List<String> lines = new ArrayList<>();
  private final List<CompletableFuture<Boolean>> held = new CopyOnWriteArrayList<>();
  private final CountDownLatch released = new CountDownLatch(1);
  private volatile Rule rule = (_, _) -> Fate.PASS;

  public Relay() throws IOException {
    Thread.ofPlatform().daemon().start(this::accept);
  }

  public int port() {
    return listener.getLocalPort();
  }

  public void rule(Rule next) {
    rule = next;
  }

  public synchronized List<String> requests() {
    return List.copyOf(lines);
  }

  public int holding() {
    return held.size();
  }

  /** Lets held requests through, and waits until the server has carried them out. */
  public void release() {
    released.countDown();
    held.forEach(CompletableFuture::join);
  }

  private void accept() {
    try {
      while (true) {
        Socket client = listener.accept();
        Thread.ofPlatform().daemon().start(() -> serve(client));
      }
    } catch (IOException closed) {
      // The test is over.
    }
  }

  private synchronized Fate decide(String line) {
    lines.add(line);
    return rule.fate(lines.size(), line);
  }

  private void serve(Socket client) {
    CompletableFuture<Boolean> done = new CompletableFuture<>();
    try (client) {
      InputStream in = new BufferedInputStream(client.getInputStream());
      String head = head(in);
      Matcher length = LENGTH.matcher(head);
      byte[] body = in.readNBytes(length.find() ? Integer.parseInt(length.group(1)) : 0);
      Fate fate = decide(head.lines().findFirst().orElseThrow());
      if (fate == Fate.HOLD) {
        held.add(done);
        released.await();
      }
      byte[] answer =
          switch (fate) {
            case DROP -> new byte[0];
            case SLOW_DOWN -> refusal(503, "SlowDown");
            case DENY -> refusal(403, "AccessDenied");
            default -> forward(head, body);
          };
      client.getOutputStream().write(answer, 0, fate == Fate.LOSE_ANSWER ? 0 : answer.length);
    } catch (IOException | InterruptedException clientHasGone) {
      // It has given up on this request, as it may.
    } finally {
      done.complete(true);
    }
  }

  private static String head(InputStream in) throws IOException {
    StringBuilder head = new StringBuilder();
    while (head.indexOf("\r\n\r\n", Math.max(0, head.length() - 4)) < 0) {
      int next = in.read();
      if (next < 0) {
        throw new EOFException();
      }
      head.append((char) next);
    }
    return head.toString();
  }

  private byte[] forward(String head, byte[] body) throws IOException {
    try (Socket upstream = new Socket(InetAddress.getLoopbackAddress(), server)) {
      upstream.setTcpNoDelay(true);
      OutputStream out = upstream.getOutputStream();
      out.write(head.replace("\r\n\r\n", "\r\nConnection: close\r\n\r\n").getBytes(ISO_8859_1));
      out.write(body);
      return upstream.getInputStream().readAllBytes();
    }
  }

  /** Like S3's own errors, it repeats the access key. */
  private static byte[] refusal(int status, String code) {
    String body =
        "<Error><Code>%s</Code><AWSAccessKeyId>%s</AWSAccessKeyId></Error>"
            .formatted(code, S3Server.ACCESS_KEY);
    return "HTTP/1.1 %d No\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s"
        .formatted(status, body.length(), body)
        .getBytes(ISO_8859_1);
  }

  @Override
  public void close() throws IOException {
    listener.close();
    released.countDown();
  }
}
