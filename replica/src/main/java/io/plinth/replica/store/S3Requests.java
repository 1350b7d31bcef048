package io.plinth.replica.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.github.davidmoten.aws.lw.client.Client;
import com.github.davidmoten.aws.lw.client.Credentials;
import com.github.davidmoten.aws.lw.client.HttpMethod;
import com.github.davidmoten.aws.lw.client.Request;
import com.github.davidmoten.aws.lw.client.ResponseInputStream;
import com.github.davidmoten.aws.lw.client.xml.XmlElement;
import io.plinth.replica.S3Credentials;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;

/** Signs requests to one bucket, sends them, and repeats those that fail for a temporary reason. */
final class S3Requests implements AutoCloseable {
  private static final int ATTEMPTS = 4;

  /** A transfer may take this much longer for each byte: the slowest link allowed is 100 kB/s. */
  private static final int BYTES_PER_MILLI = 100;

  private static final Set<Integer> RETRYABLE = Set.of(408, 409, 429, 500, 502, 503, 504);
  private static final Pattern ERROR = Pattern.compile("<Error[ >]");
  private static final Pattern ERROR_PART = Pattern.compile("<(Code|Message)>([^<]{1,300})<");

  private final String bucketUrl;
  private final String region;
  private final Duration timeout;
  private final Transport transport = new Transport();
  final AtomicLong count = new AtomicLong();

  /** What the store has answered. */
  @SuppressWarnings("ArrayRecordComponent") // Answers are never compared.
  record Answer(int status, byte[] body, Optional<String> etag) {
    String text() {
      return new String(body, UTF_8);
    }

    /** Only the code and the message: the rest of an error may repeat the credentials. */
    String error() {
      StringBuilder error = new StringBuilder("HTTP " + status);
      ERROR_PART
          .matcher(text())
          .results()
          .limit(2)
          .forEach(part -> error.append(", ").append(part.group(2)));
      return error.toString();
    }

    /** Returns the children of the document's root that have a name. */
    List<XmlElement> elements(String name, String action) throws IOException {
      try {
        return XmlElement.parse(text()).childrenWithName(name);
      } catch (RuntimeException e) {
        throw new IOException("cannot " + action + ": the answer is not S3's XML", e);
      }
    }
  }

  S3Requests(String bucketUrl, String region, Duration timeout) {
    this.bucketUrl = bucketUrl;
    this.region = region;
    this.timeout = timeout;
  }

  /**
   * Makes a request.
   *
   * @param action what it is for, to follow "cannot" in a message
   * @param bytes about how many it transfers
   * @param expected the statuses that the caller handles, besides those of success
   */
  Answer send(
      String action,
      HttpMethod method,
      String key,
      long bytes,
      UnaryOperator<Request> details,
      Set<Integer> expected)
      throws IOException {
    long limit = timeout.toMillis() + bytes / BYTES_PER_MILLI;
    for (int attempt = 1; ; attempt++) {
      Request request =
          details.apply(
              client(action).path(key).method(method).readTimeout(limit, TimeUnit.MILLISECONDS));
      count.incrementAndGet();
      String failure;
      boolean retryable = true;
      try (ResponseInputStream in = request.responseInputStream()) {
        Answer answer = new Answer(in.statusCode(), in.readAllBytes(), in.header("ETag"));
        // Completing an upload can fail after its status has been sent.
        boolean late =
            method == HttpMethod.POST
                && answer.status == 200
                && ERROR.matcher(answer.text()).find();
        if (expected.contains(answer.status) || (answer.status / 100 == 2 && !late)) {
          return answer;
        }
        failure = answer.error() + (answer.status == 301 ? ". Give the bucket's region=" : "");
        retryable = late || RETRYABLE.contains(answer.status) || failure.contains("RequestTimeout");
      } catch (RuntimeException e) {
        Throwable cause = e.getCause() instanceof IOException io ? io : e;
        failure = cause.getMessage() + " (at " + bucketUrl + ")";
      }
      long pause = ThreadLocalRandom.current().nextLong(25L << attempt, 50L << attempt);
      if (!retryable || attempt == ATTEMPTS || !transport.pause(Duration.ofMillis(pause))) {
        throw new IOException("cannot " + action + ": " + failure);
      }
    }
  }

  /** A new one each time, since credentials may be renewed. It holds no connection. */
  private Client client(String action) throws IOException {
    S3Credentials keys;
    try {
      keys = S3Credentials.current().orElse(null);
    } catch (RuntimeException e) {
      throw new IOException("cannot " + action + ": the supplier of credentials failed", e);
    }
    if (keys == null) {
      throw new IOException(
          "cannot %s: there are no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or call S3Credentials.supplyWith"
              .formatted(action));
    }
    return Client.s3()
        .region(region)
        .credentials(
            keys.sessionToken()
                .map(token -> Credentials.of(keys.accessKey(), keys.secretKey(), token))
                .orElseGet(() -> Credentials.of(keys.accessKey(), keys.secretKey())))
        .baseUrlFactory((_, _) -> bucketUrl)
        .httpClient(transport)
        .retryMaxAttempts(1) // Its pauses end on an interrupt, and not on closing.
        .build();
  }

  @Override
  public void close() {
    transport.close();
  }
}
