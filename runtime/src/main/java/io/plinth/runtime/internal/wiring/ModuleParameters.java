package io.plinth.runtime.internal.wiring;

import io.plinth.api.Parameters;
import io.plinth.api.StorageException;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/** The parameters of a database's modules, which its connections share. Thread-safe. */
public final class ModuleParameters implements Parameters {
  private final Map<String, String> values = new ConcurrentHashMap<>();

  /** Those that a module has read as flags, with the value that it takes if none is given. */
  private final Map<String, Boolean> defaults = new ConcurrentHashMap<>();

  @Override
  public Optional<String> parameter(String name) {
    return Optional.ofNullable(values.get(name));
  }

  @Override
  public boolean flag(String name, boolean absent) throws StorageException {
    defaults.put(name, absent);
    return Parameters.super.flag(name, absent);
  }

  public void set(String name, String value) {
    values.put(name, value);
  }

  void reset(Map<String, String> fresh) {
    defaults.clear();
    values.clear();
    values.putAll(fresh);
  }

  /** Tells whether a value means what is in effect already. */
  boolean has(String name, String value) throws StorageException {
    if (value.equalsIgnoreCase(values.get(name))) {
      return true;
    }
    Boolean absent = defaults.get(name);
    Parameters offered = _ -> Optional.of(value);
    return absent != null && offered.flag(name, absent) == flag(name, absent);
  }
}
