package io.plinth.runtime.internal.uri;

import static io.plinth.api.StorageException.cannotOpen;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.Parameters;
import io.plinth.api.StorageException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Collections;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A database's name and parameters: a {@code file:} URI by SQLite's rules, or a bare path that may
 * be followed by {@code ?name=value}. A bare path is taken literally, with no percent-decoding.
 */
public final class DatabaseUri implements Parameters {
  private static final int MAX_LENGTH = 65536;

  /** In a bare path, a question mark is part of the name unless parameters follow it. */
  private static final Pattern QUERY =
      Pattern.compile("\\?[& ]*+(?:$|[A-Za-z_][\\w.-]*+ *+=|[A-Za-z_]\\w*+(?:&|$))");

  private final String path;
  private final Map<String, String> parameters;

  private DatabaseUri(String path, Map<String, String> parameters) {
    this.path = path;
    this.parameters = Collections.unmodifiableMap(parameters);
  }

  /** Returns the URI for a path, taken literally, and parameters with lower-case names. */
  public static DatabaseUri of(String path, Map<String, String> parameters) {
    return new DatabaseUri(path, new LinkedHashMap<>(parameters));
  }

  /**
   * Parses a URI or a bare path. Of a repeated parameter, the last value counts.
   *
   * @throws StorageException {@code CANTOPEN}, if it is malformed or longer than 65,536 characters
   */
  public static DatabaseUri parse(String text) throws StorageException {
    if (text.length() > MAX_LENGTH) {
      throw cannotOpen(
          Secrets.withoutParameters(text.substring(0, 60)) + "...",
          "it is longer than " + MAX_LENGTH + " characters");
    }
    if (!text.regionMatches(true, 0, "file:", 0, 5)) {
      Matcher query = QUERY.matcher(text);
      return query.find()
          ? new DatabaseUri(
              text.substring(0, query.start()), query(text, text.substring(query.start() + 1)))
          : new DatabaseUri(text, Map.of());
    }
    int fragment = text.indexOf('#');
    String rest = text.substring(5, fragment < 0 ? text.length() : fragment);
    int question = rest.indexOf('?');
    String path = withoutAuthority(text, question < 0 ? rest : rest.substring(0, question));
    return new DatabaseUri(
        decode(text, path), question < 0 ? Map.of() : query(text, rest.substring(question + 1)));
  }

  private static String withoutAuthority(String text, String path) throws StorageException {
    if (!path.startsWith("//")) {
      return path;
    }
    int slash = path.indexOf('/', 2);
    String authority = path.substring(2, slash < 0 ? path.length() : slash);
    if (!authority.isEmpty() && !authority.equalsIgnoreCase("localhost")) {
      throw cannotOpen(
          Secrets.withoutParameters(text),
          "\"" + authority + "\" stands where a host would. Use file:///absolute or file:relative");
    }
    return slash < 0 ? "" : path.substring(slash);
  }

  private static Map<String, String> query(String text, String query) throws StorageException {
    Map<String, String> parameters = new LinkedHashMap<>();
    for (String pair : query.split("&", -1)) {
      int equals = pair.indexOf('=');
      String name = decode(text, equals < 0 ? pair : pair.substring(0, equals)).strip();
      if (!name.isEmpty()) {
        String value = equals < 0 ? "" : decode(text, pair.substring(equals + 1).strip());
        parameters.put(name.toLowerCase(Locale.ROOT), value);
      }
    }
    return parameters;
  }

  /** As in SQLite, a percent sign that starts no escape stands for itself. */
  private static String decode(String text, String part) throws StorageException {
    if (part.indexOf('%') < 0) {
      return part;
    }
    byte[] in = part.getBytes(UTF_8);
    ByteBuffer out = ByteBuffer.allocate(in.length);
    int at = 0;
    while (at < in.length) {
      byte next = in[at++];
      if (next == '%'
          && at + 1 < in.length
          && HexFormat.isHexDigit(in[at])
          && HexFormat.isHexDigit(in[at + 1])) {
        next = (byte) (HexFormat.fromHexDigit(in[at]) << 4 | HexFormat.fromHexDigit(in[at + 1]));
        at += 2;
      }
      if (next == 0) {
        throw cannotOpen(Secrets.withoutParameters(text), "it holds a NUL character");
      }
      out.put(next);
    }
    try {
      return UTF_8.newDecoder().decode(out.flip()).toString();
    } catch (CharacterCodingException e) {
      throw cannotOpen(
          Secrets.withoutParameters(text),
          "its percent-escapes are not UTF-8. Write a percent sign as %25");
    }
  }

  /**
   * Returns the URI of a database attached to this one. It has the same modules, with the same
   * parameters, unless it is given its own.
   */
  public DatabaseUri attached(String otherPath, Map<String, String> own) {
    Map<String, String> inherited = new LinkedHashMap<>(parameters);
    inherited.keySet().removeAll(Set.of("mode", "immutable", "nolock", "modeof"));
    inherited.putAll(own);
    return new DatabaseUri(otherPath, inherited);
  }

  /** Returns this URI with a parameter added or changed. */
  public DatabaseUri with(String name, String value) {
    Map<String, String> changed = new LinkedHashMap<>(parameters);
    changed.put(name, value);
    return new DatabaseUri(path, changed);
  }

  /** The path as given, decoded but not resolved. */
  public String path() {
    return path;
  }

  /** All parameters, by lower-case name. */
  public Map<String, String> parameters() {
    return parameters;
  }

  @Override
  public Optional<String> parameter(String name) {
    return Optional.ofNullable(parameters.get(name));
  }

  /** Tells whether this names a database in memory, or a temporary one: no module serves those. */
  public boolean inMemory() {
    return path.isEmpty()
        || path.equals(":memory:")
        || "memory".equalsIgnoreCase(parameters.get("mode"))
        || "memdb".equalsIgnoreCase(parameters.get("vfs"));
  }

  /** Returns a {@code file:} URI that parses to the same path and parameters. */
  @Override
  public String toString() {
    StringBuilder text = new StringBuilder(path.startsWith("//") ? "file://" : "file:");
    text.append(encode(path));
    String separator = "?";
    for (Map.Entry<String, String> parameter : parameters.entrySet()) {
      text.append(separator).append(encode(parameter.getKey()));
      text.append('=').append(encode(parameter.getValue()));
      separator = "&";
    }
    return text.toString();
  }

  private static String encode(String part) {
    StringBuilder encoded = new StringBuilder();
    for (int i = 0; i < part.length(); i++) {
      char c = part.charAt(i);
      if (c <= ' ' || "%?#&=".indexOf(c) >= 0) {
        encoded.append('%').append(HexFormat.of().toHexDigits((byte) c));
      } else {
        encoded.append(c);
      }
    }
    return encoded.toString();
  }
}
