package io.plinth.replica.ltx;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;

/** What Jazzer calls: a file is read as it was written, or is refused as damaged. */
public final class LtxFuzzTarget {
  private static final LtxHeader HEADER = new LtxHeader(512, 300, 2, 3, 1_000_000, 5);
  private static final LtxName NAME = new LtxName(1, 2, 3);

  /** Pages that compress well, a little, and not at all. */
  static final Map<Integer, String> PAGES = Map.of(1, page(0), 2, page(100), 200, page(512));

  private LtxFuzzTarget() {}

  private static String page(int noisy) {
    byte[] noise = new byte[noisy];
    new Random(noisy).nextBytes(noise);
    return HexFormat.of().formatHex(Arrays.copyOf(noise, 512));
  }

  static byte[] sample() throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    LtxWriter writer = new LtxWriter(out, HEADER);
    for (Map.Entry<Integer, String> page : new TreeMap<>(PAGES).entrySet()) {
      writer.page(page.getKey(), HexFormat.of().parseHex(page.getValue()));
    }
    writer.finish();
    return out.toByteArray();
  }

  static Map<Integer, String> read(byte[] file) throws IOException {
    LtxReader reader = new LtxReader(new ByteArrayInputStream(file), NAME, "sample");
    Map<Integer, String> pages = new TreeMap<>();
    byte[] page = new byte[reader.header().pageSize()];
    for (int number; (number = reader.next(page)) != 0; ) {
      pages.put(number, HexFormat.of().formatHex(page));
    }
    return pages;
  }

  public static void fuzzerTestOneInput(byte[] file) throws IOException {
    try {
      assertThat(read(file)).isEqualTo(PAGES);
    } catch (DamagedFile e) {
      assertThat(e).hasMessageStartingWith("sample is damaged: ");
    }
    try {
      PageIndex index = PageIndex.decode(file, file.length, HEADER, "sample");
      assertThat(index.offset(index.size())).isLessThan(file.length);
    } catch (DamagedFile e) {
      assertThat(e).hasMessageStartingWith("sample is damaged: ");
    }
  }
}
