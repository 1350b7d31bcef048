package io.plinth.replica.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.Parameters;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.net.URLDecoder;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Where a replica is: {@code s3://BUCKET/PREFIX}, a {@code file:} URL or a folder's path. */
public final class ReplicaUrl {
  /** The parameters that this reads, from the database's URI or from the replica's own query. */
  public static final Set<String> PARAMETERS =
      Set.of("replica", "replica_timeout", "endpoint", "region", "force-path-style");

  private static final Pattern S3 = Pattern.compile("(?is)s3://([a-z0-9][\\w.-]*)(?:/(.*))?");

  private final String location;
  private final Duration timeout;
  private final Function<@Nullable Path, ObjectStore> stores;

  private ReplicaUrl(
      String location, Duration timeout, Function<@Nullable Path, ObjectStore> stores) {
    this.location = location;
    this.timeout = timeout;
    this.stores = stores;
  }

  /** Reads a replica's URL that stands alone, as {@link #of(Parameters)} would. */
  public static ReplicaUrl of(String url) throws StorageException {
    return of(name -> name.equals("replica") ? Optional.of(url) : Optional.empty());
  }

  /**
   * Reads {@code replica=} and the parameters that go with it. It does no I/O.
   *
   * @throws StorageException {@code CANTOPEN}, if one is invalid
   */
  public static ReplicaUrl of(Parameters given) throws StorageException {
    String[] url = given.parameter("replica").orElse("").split("\\?", 2);
    Map<String, String> own = url.length == 1 ? Map.of() : query(url[1]);
    Parameters all = name -> Optional.ofNullable(own.get(name)).or(() -> given.parameter(name));
    Duration timeout = Duration.ofMillis(number(all, "replica_timeout", 10_000, "milliseconds"));
    Matcher s3 = S3.matcher(url[0]);
    if (!s3.matches()) {
      Path folder = folder(url[0]);
      return new ReplicaUrl(folder.toString(), timeout, like -> new FolderStore(folder, like));
    }
    String bucket = s3.group(1);
    String prefix = Objects.toString(s3.group(2), "").replaceAll("/+", "/").replaceAll("^/|/$", "");
    if (("/" + prefix + "/").matches("(?s).*/\\.\\.?/.*")) {
      throw invalid("the replica's prefix " + prefix + " has . or .. in it");
    }
    String region = setting(all, "region", "AWS_REGION", "AWS_DEFAULT_REGION").orElse("us-east-1");
    String bucketUrl = bucketUrl(bucket, region, all);
    return new ReplicaUrl(
        "s3://" + bucket + "/" + prefix,
        timeout,
        _ -> new S3Store(bucket, prefix, new S3Requests(bucketUrl, region, timeout)));
  }

  private static Map<String, String> query(String query) throws StorageException {
    Map<String, String> parameters = new HashMap<>();
    for (String pair : query.split("&", -1)) {
      String[] parts = pair.split("=", 2);
      if (parts.length < 2 || !PARAMETERS.contains(parts[0])) {
        throw invalid(
            "a replica's URL takes only endpoint, region, force-path-style and replica_timeout");
      }
      try {
        parameters.put(parts[0], URLDecoder.decode(parts[1], UTF_8));
      } catch (IllegalArgumentException e) {
        throw invalid("the replica's " + parts[0] + " has a percent sign that starts no escape");
      }
    }
    return parameters;
  }

  /** The text is not repeated, in case it has a password in it. */
  private static Path folder(String text) throws StorageException {
    String path = text.replaceFirst("(?i)^file:(//(localhost)?(?=/))?(/(?=[a-z]:))?", "");
    boolean otherScheme = text.matches("(?is)(?!file:)[a-z][a-z0-9+]+:.*");
    try {
      if (!path.isEmpty() && !otherScheme && !path.startsWith("//")) {
        return Path.of(path).toAbsolutePath().normalize();
      }
    } catch (InvalidPathException e) {
      throw invalid("the replica's folder has an invalid name: " + e.getReason());
    }
    throw invalid(
        "replica= must be file:///FOLDER or s3://BUCKET/PREFIX, with no credentials in it");
  }

  private static String bucketUrl(String bucket, String region, Parameters all)
      throws StorageException {
    if (!region.matches("[\\w-]+")) {
      throw invalid("region=" + region + " is not a region's name");
    }
    Optional<String> endpoint = setting(all, "endpoint", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL");
    String text =
        endpoint.orElse(
            "s3." + region + ".amazonaws.com" + (region.startsWith("cn-") ? ".cn" : ""));
    Matcher url =
        Pattern.compile(
                "(?:(https?)://)?([A-Za-z0-9.-]+|\\[[\\p{XDigit}:]+])(:\\d{1,5})?(/[\\w/.-]*)?")
            .matcher(text);
    if (!url.matches()) {
      throw invalid(
          "endpoint= must be like https://HOST or http://HOST:PORT, with no credentials in it");
    }
    String scheme = Objects.toString(url.group(1), "https");
    // The signature covers the Host header, from which HTTP leaves a usual port out.
    String port =
        Objects.toString(url.group(3), "")
            .replaceFirst(scheme.equals("https") ? "^:443$" : "^:80$", "");
    String rest = url.group(2) + port + Objects.toString(url.group(4), "").replaceFirst("/+$", "");
    // A name with a dot in it would not match the host's certificate.
    return all.flag("force-path-style", endpoint.isPresent() || !bucket.matches("[a-z0-9-]+"))
        ? scheme + "://" + rest + "/" + bucket
        : scheme + "://" + bucket + "." + rest;
  }

  private static Optional<String> setting(Parameters all, String name, String... variables) {
    return all.parameter(name)
        .or(
            () ->
                Stream.of(variables)
                    .map(System::getenv)
                    .filter(value -> value != null && !value.isEmpty())
                    .findFirst());
  }

  /** Returns a parameter that is a positive number of some unit. */
  public static long number(Parameters all, String name, long absent, String unit)
      throws StorageException {
    String text = all.parameter(name).orElse(Long.toString(absent));
    long limit = unit.equals("bytes") ? Long.MAX_VALUE : 999_999_999;
    if (!text.matches("[1-9]\\d{0,17}") || Long.parseLong(text) > limit) {
      throw invalid(name + "=" + text + " is not a positive number of " + unit);
    }
    return Long.parseLong(text);
  }

  private static StorageException invalid(String reason) {
    return new StorageException(ResultCode.CANTOPEN, reason);
  }

  /** How long to wait for a store that makes no progress. */
  public Duration timeout() {
    return timeout;
  }

  /** Opens the store. In a folder, new files take the permissions of the database, if given. */
  public ObjectStore open(@Nullable Path database) {
    return stores.apply(database);
  }

  @Override
  public String toString() {
    return location;
  }
}
