package io.plinth.itest.support;

import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A test that takes a {@link Driver} and a journal mode, and runs with each pair. */
@Retention(RetentionPolicy.RUNTIME)
@ParameterizedTest
@CsvSource({"STOCK,delete", "STOCK,wal", "PLINTH,delete", "PLINTH,wal"})
public @interface OnBothDrivers {}
