package io.plinth.runtime.internal.host;

import io.plinth.api.Codec;
import io.plinth.api.Follower;
import io.plinth.api.Journal;
import io.plinth.api.LockService;
import io.plinth.api.Provider;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import java.io.IOException;
import java.lang.module.Configuration;
import java.lang.module.FindException;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.lang.module.ModuleReader;
import java.lang.module.ModuleReference;
import java.lang.module.ResolutionException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/**
 * Loads a jar's providers in a JPMS layer of their own. The api may be on the class path or in a
 * bundle, where no layer can resolve it, so the module's descriptor is pared down to what the
 * parent layer has and the rest is wired by hand.
 */
final class JarLayer {
  private static final Set<String> SERVICES =
      Set.of(
          Vfs.class.getName(),
          LockService.class.getName(),
          Journal.class.getName(),
          Codec.class.getName(),
          Follower.class.getName());

  private JarLayer() {}

  static List<Provider> load(Path jar) throws StorageException {
    try {
      Set<ModuleReference> found =
          Files.isRegularFile(jar) ? ModuleFinder.of(jar).findAll() : Set.of();
      if (found.isEmpty()) {
        throw refusal(jar, "no such jar", null);
      }
      ModuleReference original = found.iterator().next();
      List<String> classes =
          original.descriptor().provides().stream()
              .filter(provides -> SERVICES.contains(provides.service()))
              .flatMap(provides -> provides.providers().stream())
              .distinct()
              .toList();
      if (classes.isEmpty()) {
        throw refusal(jar, "it provides no Vfs, LockService, Journal, Codec or Follower", null);
      }
      return instantiate(original, classes);
    } catch (FindException
        | ResolutionException
        | LayerInstantiationException
        | ReflectiveOperationException
        | IOException
        | LinkageError e) {
      throw refusal(jar, String.valueOf(e.getCause() == null ? e : e.getCause()), e);
    }
  }

  private static List<Provider> instantiate(ModuleReference original, List<String> classes)
      throws ReflectiveOperationException, IOException {
    Module self = JarLayer.class.getModule();
    ModuleLayer parent = self.getLayer() == null ? ModuleLayer.boot() : self.getLayer();
    ModuleReference pared = pare(original, parent);
    String name = pared.descriptor().name();
    Configuration configuration =
        parent.configuration().resolve(only(pared), ModuleFinder.of(), Set.of(name));
    ModuleLayer.Controller controller =
        ModuleLayer.defineModulesWithOneLoader(
            configuration, List.of(parent), JarLayer.class.getClassLoader());
    Module module = controller.layer().findModule(name).orElseThrow();
    controller.addReads(module, Vfs.class.getModule()).addReads(module, Logger.class.getModule());
    controller.addReads(module, self);
    if (self.isNativeAccessEnabled()) {
      controller.enableNativeAccess(module);
    }
    List<Provider> providers = new ArrayList<>();
    for (String each : classes) {
      Class<?> type = Class.forName(each, false, module.getClassLoader());
      controller.addExports(module, type.getPackageName(), self);
      providers.add((Provider) type.getConstructor().newInstance());
    }
    return providers;
  }

  private static ModuleReference pare(ModuleReference original, ModuleLayer parent)
      throws IOException {
    ModuleDescriptor full = original.descriptor();
    ModuleDescriptor.Builder builder =
        full.isAutomatic()
            ? ModuleDescriptor.newAutomaticModule(full.name())
            : ModuleDescriptor.newModule(full.name());
    builder.packages(full.packages());
    full.requires().stream()
        .filter(requires -> !full.isAutomatic() && parent.findModule(requires.name()).isPresent())
        .forEach(builder::requires);
    ModuleReader copy = JarCopy.of(original);
    return new ModuleReference(builder.build(), original.location().orElse(null)) {
      @Override
      public ModuleReader open() {
        return copy;
      }
    };
  }

  private static ModuleFinder only(ModuleReference module) {
    return new ModuleFinder() {
      @Override
      public Optional<ModuleReference> find(String name) {
        return Optional.of(module).filter(it -> it.descriptor().name().equals(name));
      }

      @Override
      public Set<ModuleReference> findAll() {
        return Set.of(module);
      }
    };
  }

  static StorageException refusal(Path jar, String reason, @Nullable Throwable cause) {
    return new StorageException(
        ResultCode.CANTOPEN, "cannot load " + jar.toAbsolutePath() + ": " + reason, cause);
  }
}
