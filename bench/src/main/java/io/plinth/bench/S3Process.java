package io.plinth.bench;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;

/** S3Proxy in a process of its own, on the loopback address, with its bucket in a folder. */
final class S3Process implements AutoCloseable {
  static final String KEY = "benchmark";

  private final Process process;
  private final int port;

  S3Process(Path folder) throws IOException, InterruptedException {
    try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = free.getLocalPort();
    }
    Files.createDirectories(folder.resolve("s3", "bucket"));
    Path settings =
        Files.writeString(
            folder.resolve("s3.properties"),
            """
            s3proxy.endpoint=http://127.0.0.1:%d
            s3proxy.authorization=aws-v4
            s3proxy.identity=%s
            s3proxy.credential=%2$s
            jclouds.provider=filesystem
            jclouds.filesystem.basedir=%s
            """
                .formatted(port, KEY, folder.resolve("s3")));
    Path jar =
        Path.of(
            System.getProperty("bench.out", "target"), "peer", "s3proxy-jar-with-dependencies.jar");
    Path log = folder.resolve("s3.log");
    process =
        new ProcessBuilder(
                Compare.JAVA, "-jar", jar.toString(), "--properties", settings.toString())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    while (!listens()) {
      if (process.waitFor(100, TimeUnit.MILLISECONDS)) {
        throw new IOException("S3Proxy did not start: " + Files.readString(log));
      }
    }
  }

  private boolean listens() {
    try (Socket _ = new Socket(InetAddress.getLoopbackAddress(), port)) {
      return true;
    } catch (IOException notYet) {
      return false;
    }
  }

  String replica(String name) {
    return "s3://bucket/" + name + "?endpoint=http://127.0.0.1:" + port;
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
