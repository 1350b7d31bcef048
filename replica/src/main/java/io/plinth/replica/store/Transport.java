package io.plinth.replica.store;

import com.github.davidmoten.aws.lw.client.ResponseInputStream;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.URI;
import java.net.URL;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * Sends the S3 client's requests through {@code java.net.http}. With the client's own transport, an
 * upload that the server stops reading would hang for ever, and could not be cancelled.
 */
final class Transport implements com.github.davidmoten.aws.lw.client.HttpClient, AutoCloseable {
  /** The JDK sets these itself, to the values that were signed. */
  private static final Set<String> IMPLIED = Set.of("host", "content-length");

  private final CompletableFuture<Boolean> closed = new CompletableFuture<>();
  private final Set<Future<?>> underWay =
      Collections.synchronizedSet(Collections.newSetFromMap(new IdentityHashMap<>()));
  private @Nullable HttpClient client;

  private synchronized HttpClient client() throws IOException {
    if (closed.isDone()) {
      throw new IOException("the replica has been closed");
    }
    if (client == null) {
      client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    }
    return client;
  }

  /** The second limit covers the whole exchange. */
  @Override
  public ResponseInputStream request(
      URL url,
      String method,
      Map<String, String> headers,
      byte @Nullable [] body,
      int connectMillis,
      int limitMillis)
      throws IOException {
    HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(url.toString()));
    request.method(
        method,
        body == null
            ? HttpRequest.BodyPublishers.noBody()
            : HttpRequest.BodyPublishers.ofByteArray(body));
    for (Map.Entry<String, String> header : headers.entrySet()) {
      try {
        if (!IMPLIED.contains(header.getKey().toLowerCase(Locale.ROOT))) {
          request.header(header.getKey(), header.getValue());
        }
      } catch (IllegalArgumentException showsTheValue) {
        throw new IOException("the credentials have a character that HTTP does not allow");
      }
    }
    HttpResponse<byte[]> response =
        await(
            client().sendAsync(request.build(), HttpResponse.BodyHandlers.ofByteArray()),
            limitMillis);
    return new ResponseInputStream(
        () -> {},
        response.statusCode(),
        response.headers().map(),
        new ByteArrayInputStream(response.body()));
  }

  @SuppressWarnings("UndefinedEquals") // The set goes by identity.
  private <T> T await(Future<T> exchange, int limitMillis) throws IOException {
    underWay.add(exchange);
    try {
      return Waits.get(exchange, closed.isDone() ? Duration.ZERO : Duration.ofMillis(limitMillis));
    } catch (TimeoutException e) {
      throw new IOException("no answer within " + limitMillis + " ms", e);
    } catch (CancellationException e) {
      throw new IOException("the replica has been closed", e);
    } catch (ExecutionException e) {
      throw new IOException(String.valueOf(e.getCause()), e.getCause());
    } finally {
      underWay.remove(exchange);
      exchange.cancel(true);
    }
  }

  /** Waits before another attempt. Returns false if this is closed. */
  boolean pause(Duration time) {
    try {
      return !Waits.get(closed, time);
    } catch (TimeoutException | ExecutionException stillOpen) {
      return true;
    }
  }

  @Override
  public synchronized void close() {
    closed.complete(true);
    List.copyOf(underWay).forEach(exchange -> exchange.cancel(true));
    if (client != null) {
      client.shutdownNow();
    }
  }
}
