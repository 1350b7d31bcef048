package io.plinth.codec.sqlcipher;

import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;

/** Lets a pool's connections share one derivation, which is slow on purpose. */
final class KeyCache {
  private final Set<Keys> inUse = Collections.newSetFromMap(new WeakHashMap<>());

  synchronized Keys get(Format format, Secret secret, byte[] salt) {
    for (Keys keys : inUse) {
      if (keys.derivedFrom(format, secret, salt)) {
        return keys;
      }
    }
    Keys keys = new Keys(format, secret, salt);
    inUse.add(keys);
    return keys;
  }
}
