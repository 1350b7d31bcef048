package io.plinth.compatibility;

import static japicmp.model.JApiCompatibilityChangeType.METHOD_ABSTRACT_ADDED_IN_IMPLEMENTED_INTERFACE;
import static japicmp.model.JApiCompatibilityChangeType.METHOD_ADDED_TO_INTERFACE;

import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.model.AccessModifier;
import japicmp.model.JApiClass;
import japicmp.model.JApiCompatibility;
import japicmp.model.JApiCompatibilityChange;
import japicmp.model.JApiCompatibilityChangeType;
import java.io.File;
import java.lang.reflect.Modifier;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import javassist.CtClass;

/** Finds, with japicmp, the changes that would stop a program from linking or compiling. */
final class Breaks {
  static final Set<String> EXPORTED =
      Set.of(
          "io.plinth.api",
          "io.plinth.runtime",
          "io.plinth.jdbc",
          "io.plinth.asyncio",
          "io.plinth.tck");

  /** Interfaces that only Plinth implements, and that may therefore gain abstract methods. */
  private static final Set<String> NOT_FOR_IMPLEMENTING =
      Set.of(
          "io.plinth.runtime.Plinth",
          "io.plinth.runtime.PlinthMXBean",
          "io.plinth.runtime.Registration",
          "io.plinth.runtime.Session",
          "io.plinth.asyncio.AsyncControl");

  private static final Set<JApiCompatibilityChangeType> NEW_ABSTRACT_METHOD =
      Set.of(METHOD_ADDED_TO_INTERFACE, METHOD_ABSTRACT_ADDED_IN_IMPLEMENTED_INTERFACE);

  /** What plinth-spring-boot refers to. It exports nothing. */
  private static final Pattern OPTIONAL = Pattern.compile("org\\.springframework\\..*");

  private Breaks() {}

  /** Describes each break between the release and the jars on the class path. */
  static Set<String> since(Path release) {
    JarArchiveComparatorOptions options = new JarArchiveComparatorOptions();
    options.setAccessModifier(AccessModifier.PROTECTED);
    options.setNoAnnotations(true);
    options.getIgnoreMissingClasses().setIgnoreMissingClassRegularExpression(List.of(OPTIONAL));
    options.setClassPathMode(JarArchiveComparatorOptions.ClassPathMode.TWO_SEPARATE_CLASSPATHS);
    List<String> today = Release.classPath(true);
    options.setOldClassPath(withLibraries(List.of(release.toString())));
    options.setNewClassPath(withLibraries(today));
    List<JApiClass> types =
        new JarArchiveComparator(options)
            .compare(archives(List.of(release.toString())), archives(today));

    Set<String> breaks = new TreeSet<>();
    for (JApiClass type : types) {
      if (type.getOldClass().filter(Breaks::isReleased).isPresent()) {
        note(type, "", type, breaks);
        note(type, "", type.getSuperclass(), breaks);
        type.getInterfaces()
            .forEach(it -> note(type, " " + it.getFullyQualifiedName(), it, breaks));
        type.getConstructors().forEach(it -> note(type, " constructor", it, breaks));
        type.getMethods().forEach(it -> note(type, "." + it.getName() + "()", it, breaks));
        type.getFields().forEach(it -> note(type, "." + it.getName(), it, breaks));
      }
    }
    return breaks;
  }

  private static boolean isReleased(CtClass type) {
    int modifiers = type.getModifiers();
    return EXPORTED.contains(type.getPackageName())
        && (Modifier.isPublic(modifiers) || Modifier.isProtected(modifiers));
  }

  private static void note(JApiClass type, String member, JApiCompatibility part, Set<String> to) {
    String name = type.getFullyQualifiedName();
    for (JApiCompatibilityChange change : part.getCompatibilityChanges()) {
      boolean allowed =
          (change.isBinaryCompatible() && change.isSourceCompatible())
              || (NOT_FOR_IMPLEMENTING.contains(name)
                  && NEW_ABSTRACT_METHOD.contains(change.getType()));
      if (!allowed) {
        to.add(name + member + ": " + change.getType());
      }
    }
  }

  private static List<String> withLibraries(List<String> jars) {
    List<String> all = new ArrayList<>(jars);
    all.addAll(Release.classPath(false));
    return all;
  }

  private static List<JApiCmpArchive> archives(List<String> jars) {
    return jars.stream().map(jar -> new JApiCmpArchive(new File(jar), "0.1.0")).toList();
  }
}
