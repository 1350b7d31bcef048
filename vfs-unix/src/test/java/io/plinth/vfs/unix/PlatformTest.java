package io.plinth.vfs.unix;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Optional;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PlatformTest {
  @ParameterizedTest
  @CsvSource({
    "Linux,amd64,LINUX_X86_64",
    "Linux,aarch64,LINUX_AARCH64",
    "Mac OS X,x86_64,MACOS_X86_64",
    "Mac OS X,aarch64,MACOS_AARCH64",
    "Linux,riscv64,",
    "FreeBSD,amd64,",
    "Windows 11,amd64,"
  })
  void knowsOnlyTheSystemsWhoseConstantsItHas(String system, String processor, Platform expected) {
    assertThat(Platform.of(system, processor)).isEqualTo(Optional.ofNullable(expected));
  }
}
