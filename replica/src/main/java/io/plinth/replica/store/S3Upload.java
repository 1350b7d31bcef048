package io.plinth.replica.store;

import com.github.davidmoten.aws.lw.client.HttpMethod;
import com.github.davidmoten.aws.lw.client.Request;
import com.github.davidmoten.aws.lw.client.xml.XmlElement;
import com.github.davidmoten.aws.lw.client.xml.builder.Xml;
import io.plinth.replica.store.S3Requests.Answer;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Writes one object if its key is free: in one request, or in parts if it is large. The S3 client's
 * own multipart upload can set neither that condition nor metadata.
 */
final class S3Upload extends OutputStream {
  private static final Logger LOG = LoggerFactory.getLogger(S3Upload.class);

  /** S3 wants at least 5 MiB in a part and at most 10,000 parts. Some stores want them equal. */
  private static final int PART = 8 << 20;

  private static final int PARTS = 10_000;
  private static final int TAKEN = 412;

  private final S3Requests requests;
  private final String key;
  private final String action;
  private final long time;
  private final byte[] buffer;
  private final List<String> etags = new ArrayList<>();
  private int filled;

  /** Set while a multipart upload is neither complete nor aborted. */
  private @Nullable String uploadId;

  S3Upload(S3Requests requests, String key, String description, long time, long sizeLimit) {
    this.requests = requests;
    this.key = key;
    this.action = "write " + description;
    this.time = time;
    long size = Math.min(sizeLimit, Math.max(PART, Math.ceilDiv(sizeLimit, PARTS)));
    this.buffer = new byte[Math.toIntExact(size)];
  }

  @Override
  public void write(int value) throws IOException {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  public void write(byte[] bytes, int offset, int length) throws IOException {
    for (int done = 0; done < length; ) {
      if (filled == buffer.length) {
        sendPart();
      }
      int count = Math.min(length - done, buffer.length - filled);
      System.arraycopy(bytes, offset + done, buffer, filled, count);
      filled += count;
      done += count;
    }
  }

  private Request described(Request request) {
    return request
        .header("Content-Type", "application/octet-stream")
        .header("x-amz-meta-litestream-timestamp", Instant.ofEpochMilli(time).toString());
  }

  private void sendPart() throws IOException {
    String id = uploadId == null ? start() : uploadId;
    byte[] body = filled == buffer.length ? buffer : Arrays.copyOf(buffer, filled);
    String number = Integer.toString(etags.size() + 1);
    Answer answer =
        requests.send(
            action,
            HttpMethod.PUT,
            key,
            filled,
            request -> request.query("partNumber", number).query("uploadId", id).requestBody(body),
            Set.of());
    etags.add(
        answer
            .etag()
            .orElseThrow(() -> new IOException("cannot " + action + ": a part got no ETag")));
    filled = 0;
  }

  private String start() throws IOException {
    List<XmlElement> ids =
        requests
            .send(
                action,
                HttpMethod.POST,
                key,
                0,
                request -> described(request).query("uploads"),
                Set.of())
            .elements("UploadId", action);
    if (ids.isEmpty()) {
      throw new IOException("cannot " + action + ": the store gave the upload no id");
    }
    uploadId = ids.getFirst().content();
    return uploadId;
  }

  /** Returns false if the key is taken. */
  boolean finish() throws IOException {
    String id = uploadId;
    if (id == null) {
      byte[] body = Arrays.copyOf(buffer, filled);
      return ifFree(HttpMethod.PUT, filled, request -> described(request).requestBody(body));
    }
    sendPart();
    Xml parts =
        Xml.create("CompleteMultipartUpload")
            .attribute("xmlns", "http://s3.amazonaws.com/doc/2006-03-01/");
    for (int i = 0; i < etags.size(); i++) {
      Xml part = parts.element("Part");
      part.element("PartNumber").content(Integer.toString(i + 1));
      part.element("ETag").content(etags.get(i));
    }
    // Joining the parts takes the store some time, though far less than sending them did.
    boolean free =
        ifFree(
            HttpMethod.POST,
            (long) buffer.length * etags.size() / 100,
            request ->
                request
                    .query("uploadId", id)
                    .header("Content-Type", "application/xml")
                    .requestBody(parts.toString()));
    uploadId = free ? null : id;
    return free;
  }

  private boolean ifFree(HttpMethod method, long bytes, UnaryOperator<Request> details)
      throws IOException {
    UnaryOperator<Request> conditional =
        request -> details.apply(request).header("If-None-Match", "*");
    return requests.send(action, method, key, bytes, conditional, Set.of(TAKEN)).status() != TAKEN;
  }

  /** Aborts an unfinished upload, since the store would keep its parts, and charge for them. */
  @Override
  public void close() {
    String id = uploadId;
    uploadId = null;
    try {
      if (id != null) {
        var _ =
            requests.send(
                action,
                HttpMethod.DELETE,
                key,
                0,
                request -> request.query("uploadId", id),
                Set.of(404));
      }
    } catch (IOException e) {
      LOG.warn("{}. The parts of the unfinished upload stay in the bucket", e.getMessage());
    }
  }
}
