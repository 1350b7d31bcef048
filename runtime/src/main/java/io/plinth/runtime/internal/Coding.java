package io.plinth.runtime.internal;

import io.plinth.api.PageCodec;

/** What a session's codec asks of the engine. The components are those of {@link PageCodec}. */
public record Coding(int pageSize, int reservedBytes, boolean confidential) {
  /** Describes a codec, and keeps no reference to it. */
  public static Coding of(PageCodec codec) {
    return new Coding(codec.pageSize(), codec.reservedBytes(), codec.confidential());
  }
}
