package io.plinth.runtime.internal.host;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.lang.module.ModuleReader;
import java.lang.module.ModuleReference;
import java.net.URI;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** A jar's content in memory. Classes load lazily, and the next build may overwrite the file. */
final class JarCopy implements ModuleReader {
  @SuppressWarnings("ArrayRecordComponent") // Never compared.
  private record Entry(URI location, byte[] bytes) {}

  private final Map<String, Entry> entries = new HashMap<>();

  private JarCopy() {}

  static JarCopy of(ModuleReference module) throws IOException {
    JarCopy copy = new JarCopy();
    try (ModuleReader jar = module.open();
        Stream<String> names = jar.list()) {
      for (String name : names.toList()) {
        try (InputStream in = jar.open(name).orElseThrow()) {
          copy.entries.put(name, new Entry(jar.find(name).orElseThrow(), in.readAllBytes()));
        }
      }
    }
    return copy;
  }

  /** The location is still in the file. */
  @Override
  public Optional<URI> find(String name) {
    return Optional.ofNullable(entries.get(name)).map(Entry::location);
  }

  @Override
  public Optional<InputStream> open(String name) {
    return Optional.ofNullable(entries.get(name)).map(it -> new ByteArrayInputStream(it.bytes));
  }

  @Override
  public Stream<String> list() {
    return entries.keySet().stream();
  }

  @Override
  public void close() {}
}
