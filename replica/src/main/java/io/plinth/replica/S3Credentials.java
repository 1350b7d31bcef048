package io.plinth.replica;

import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The keys with which requests to S3 are signed. They are never shown. */
public final class S3Credentials {
  private static volatile @Nullable Supplier<S3Credentials> supplier;

  private final String accessKey;
  private final String secretKey;
  private final @Nullable String sessionToken;

  /** Takes null for the token of keys that are not temporary. */
  public S3Credentials(String accessKey, String secretKey, @Nullable String sessionToken) {
    this.accessKey = accessKey.strip();
    this.secretKey = secretKey.strip();
    this.sessionToken =
        sessionToken == null || sessionToken.isBlank() ? null : sessionToken.strip();
  }

  /**
   * Sets where all replicas get their credentials. The supplier is called for every request, on any
   * thread, so it can renew them. Null goes back to the environment's.
   */
  public static void supplyWith(@Nullable Supplier<S3Credentials> source) {
    supplier = source;
  }

  /**
   * Returns the supplier's credentials. With no supplier, they come from {@code AWS_ACCESS_KEY_ID},
   * {@code AWS_SECRET_ACCESS_KEY} and {@code AWS_SESSION_TOKEN}, if the first two are set.
   */
  public static Optional<S3Credentials> current() {
    Supplier<S3Credentials> given = supplier;
    if (given != null) {
      return Optional.of(given.get());
    }
    String access = System.getenv("AWS_ACCESS_KEY_ID");
    String secret = System.getenv("AWS_SECRET_ACCESS_KEY");
    return access == null || secret == null
        ? Optional.empty()
        : Optional.of(new S3Credentials(access, secret, System.getenv("AWS_SESSION_TOKEN")));
  }

  /** The access key's id. */
  public String accessKey() {
    return accessKey;
  }

  /** The secret key. */
  public String secretKey() {
    return secretKey;
  }

  /** The token that comes with temporary keys. */
  public Optional<String> sessionToken() {
    return Optional.ofNullable(sessionToken);
  }
}
