package io.plinth.replica.store;

import com.github.davidmoten.aws.lw.client.HttpMethod;
import com.github.davidmoten.aws.lw.client.xml.XmlElement;
import io.plinth.replica.ltx.DamagedFile;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.store.S3Requests.Answer;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A replica under a prefix in a bucket, with keys such as {@code PREFIX/0009/NAME.ltx}. */
final class S3Store implements ObjectStore {
  private static final Pattern KEY = Pattern.compile("000(\\d)/([^/]+)");

  private final String bucket;

  /** Empty, or ending in a slash. */
  private final String prefix;

  private final S3Requests requests;

  S3Store(String bucket, String prefix, S3Requests requests) {
    this.bucket = bucket;
    this.prefix = prefix.isEmpty() ? "" : prefix + "/";
    this.requests = requests;
  }

  @Override
  public String location() {
    return ("s3://" + bucket + "/" + prefix).replaceFirst("/$", "");
  }

  @Override
  public String describe(LtxName name) {
    return "s3://" + bucket + "/" + key(name);
  }

  private String key(LtxName name) {
    return prefix + "000" + name.level() + "/" + name.fileName();
  }

  @Override
  public List<StoredFile> list() throws IOException {
    return list(prefix + "000", null);
  }

  @Override
  public List<StoredFile> listFrom(long transaction) throws IOException {
    return list(prefix + "0000/", prefix + "0000/" + HexFormat.of().toHexDigits(transaction));
  }

  private List<StoredFile> list(String within, @Nullable String after) throws IOException {
    String action = "list " + location();
    List<StoredFile> files = new ArrayList<>();
    Map<String, String> page = after == null ? Map.of() : Map.of("start-after", after);
    while (true) {
      Map<String, String> query = page;
      Answer answer =
          requests.send(
              action,
              HttpMethod.GET,
              "",
              300_000,
              request -> {
                query.forEach(request::query);
                return request.query("list-type", "2").query("prefix", within);
              },
              Set.of());
      // Any other document would pass for an empty replica.
      List<XmlElement> truncated = answer.elements("IsTruncated", action);
      List<XmlElement> next = answer.elements("NextContinuationToken", action);
      boolean more = !truncated.isEmpty() && truncated.getFirst().content().equals("true");
      if (truncated.isEmpty() || (more && next.isEmpty())) {
        throw new IOException("cannot " + action + ": the answer is not S3's listing");
      }
      for (XmlElement entry : answer.elements("Contents", action)) {
        parse(entry, action).ifPresent(files::add);
      }
      if (!more) {
        return files;
      }
      page = Map.of("continuation-token", next.getFirst().content());
    }
  }

  private Optional<StoredFile> parse(XmlElement entry, String action) throws IOException {
    try {
      String key = entry.content("Key");
      Matcher parts = KEY.matcher(key.startsWith(prefix) ? key.substring(prefix.length()) : "");
      if (!parts.matches()) {
        return Optional.empty();
      }
      long size = Long.parseLong(entry.content("Size"));
      long modified = Instant.parse(entry.content("LastModified")).toEpochMilli();
      return LtxName.parse(Integer.parseInt(parts.group(1)), parts.group(2))
          .map(name -> new StoredFile(name, size, modified));
    } catch (RuntimeException e) {
      throw new IOException("cannot " + action + ": an entry is not as S3 gives them", e);
    }
  }

  @Override
  public byte[] read(LtxName name, long offset, int length) throws IOException {
    String range = "bytes=" + offset + "-" + (offset + length - 1);
    Answer answer =
        requests.send(
            "read " + describe(name),
            HttpMethod.GET,
            key(name),
            length,
            request -> request.header("Range", range),
            Set.of(404, 416));
    if (answer.status() == 404) {
      throw new MissingFile(describe(name) + " is missing (" + answer.error() + ")");
    }
    if (answer.status() == 416 || answer.body().length < length) {
      throw new DamagedFile(describe(name), "it ends too soon");
    }
    if (answer.body().length > length) {
      throw new IOException("cannot read " + describe(name) + ": the store ignores byte ranges");
    }
    return answer.body();
  }

  @Override
  public boolean create(LtxName name, long time, long sizeLimit, Content content)
      throws IOException {
    try (S3Upload upload = new S3Upload(requests, key(name), describe(name), time, sizeLimit)) {
      content.writeTo(upload);
      return upload.finish();
    }
  }

  @Override
  public void delete(LtxName name) throws IOException {
    var _ =
        requests.send(
            "delete " + describe(name),
            HttpMethod.DELETE,
            key(name),
            0,
            request -> request,
            Set.of(404));
  }

  @Override
  public long requests() {
    return requests.count.get();
  }

  @Override
  public void close() {
    requests.close();
  }
}
