import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.InputStream;
import java.lang.management.ManagementFactory;
import java.lang.ref.WeakReference;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.management.ObjectName;
import org.apache.catalina.Context;
import org.apache.catalina.core.JreMemoryLeakPreventionListener;
import org.apache.catalina.startup.Tomcat;

/** Deploys, uses and undeploys a web application several times, and prints what is left of it. */
final class Redeploy {
  private Redeploy() {}

  static void main(String[] args) throws Exception {
    Tomcat tomcat = new Tomcat();
    tomcat.setPort(0);
    tomcat.getConnector().setProperty("address", "127.0.0.1");
    tomcat.getServer().addLifecycleListener(new JreMemoryLeakPreventionListener());
    tomcat.setAddDefaultWebXmlToWebapp(false);
    tomcat.start();
    try {
      List<WeakReference<ClassLoader>> loaders = new ArrayList<>();
      String visits = "";
      for (String by : List.of("driver", "source")) {
        for (String parameters : List.of("journal=rollback", "journal=wal", "vfs=async")) {
          Context application = tomcat.addWebapp("/app", Path.of(args[0]).toRealPath().toString());
          loaders.add(new WeakReference<>(application.getLoader().getClassLoader()));
          visits = visit(tomcat, by, "app.db?" + parameters);
          if (beans() != 1 || libraries() == 0) {
            throw new AssertionError("a running application has one MBean, and the library");
          }
          tomcat.getHost().removeChild(application);
        }
      }
      for (int i = 0; i < 100 && alive(loaders) + libraries() > 0; i++) {
        System.gc();
        Thread.sleep(200);
      }
      System.out.printf(
          "visits=%s loaders=%d libraries=%d mbeans=%d%n",
          visits, alive(loaders), libraries(), beans());
    } finally {
      tomcat.stop();
      tomcat.destroy();
    }
  }

  private static String visit(Tomcat tomcat, String by, String file) throws Exception {
    String url =
        "http://127.0.0.1:%d/app/visits?by=%s&file=%s"
            .formatted(tomcat.getConnector().getLocalPort(), by, URLEncoder.encode(file, UTF_8));
    try (InputStream body = URI.create(url).toURL().openStream()) {
      return new String(body.readAllBytes(), UTF_8);
    }
  }

  private static long alive(List<WeakReference<ClassLoader>> loaders) {
    return loaders.stream().filter(loader -> !loader.refersTo(null)).count();
  }

  private static long libraries() throws Exception {
    return Files.readAllLines(Path.of("/proc/self/maps")).stream()
        .filter(line -> line.contains("libsqlitejdbc"))
        .map(line -> line.substring(line.indexOf('/')))
        .distinct()
        .count();
  }

  private static int beans() throws Exception {
    ObjectName ours = new ObjectName("io.plinth:*");
    return ManagementFactory.getPlatformMBeanServer().queryNames(ours, null).size();
  }
}
