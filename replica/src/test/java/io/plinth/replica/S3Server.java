package io.plinth.replica;

import java.net.URI;
import java.util.concurrent.atomic.AtomicInteger;
import org.gaul.s3proxy.S3Proxy;
import org.gaul.s3proxy.auth.AuthenticationType;
import org.gaul.s3proxy.nio2blob.TransientNio2BlobStore;

/** S3Proxy on the loopback address, in memory, with dummy keys. One serves all tests of a JVM. */
public final class S3Server {
  public static final String ACCESS_KEY = "dummy-access-key";
  public static final String SECRET_KEY = "dummy-secret-key";

  private static final AtomicInteger PREFIXES = new AtomicInteger();
  private static int port;

  private S3Server() {}

  public static synchronized int port() {
    if (port == 0) {
      TransientNio2BlobStore blobs = new TransientNio2BlobStore();
      blobs.createContainer("bucket");
      S3Proxy server =
          S3Proxy.builder()
              .blobStore(blobs)
              .endpoint(URI.create("http://127.0.0.1:0"))
              .awsAuthentication(AuthenticationType.AWS_V4, ACCESS_KEY, SECRET_KEY)
              .build();
      try {
        server.start();
      } catch (Exception e) {
        throw new AssertionError("S3Proxy did not start", e);
      }
      port = server.getPort();
      useDummyKeys();
    }
    return port;
  }

  public static void useDummyKeys() {
    S3Credentials.supplyWith(() -> new S3Credentials(ACCESS_KEY, SECRET_KEY, null));
  }

  /** Returns the URL of a replica that nothing has used, without its endpoint. */
  public static String newPrefix() {
    return "s3://bucket/replicas/app-" + PREFIXES.incrementAndGet();
  }

  /** Adds an endpoint on the loopback address to a replica's URL. */
  public static String at(String prefix, int port) {
    return prefix + "?endpoint=http://127.0.0.1:" + port;
  }

  public static String newReplica() {
    return at(newPrefix(), port());
  }
}
