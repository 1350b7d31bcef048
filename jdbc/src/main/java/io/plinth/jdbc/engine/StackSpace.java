package io.plinth.jdbc.engine;

import static java.lang.constant.ConstantDescs.CD_Object;
import static java.lang.constant.ConstantDescs.CD_boolean;
import static java.lang.constant.ConstantDescs.INIT_NAME;
import static java.lang.constant.ConstantDescs.MTD_void;

import java.lang.classfile.ClassFile;
import java.lang.classfile.CodeBuilder;
import java.lang.constant.ClassDesc;
import java.lang.invoke.MethodHandles;

/**
 * Makes a thread that is short of stack overflow before it enters the engine. Inside, the overflow
 * could strike the JDK's part of an upcall, which ends the JVM, or a module half way through a
 * change of its locks.
 *
 * <p>Java cannot ask how much stack is left, and recursing to find out takes microseconds. But the
 * JVM checks that a method's whole interpreter frame fits, even in compiled code, which may have to
 * fall back to that frame. So this calls a generated method that has thousands of local variables
 * and does nothing. Compiled, it costs one store for each 4 KiB.
 */
public final class StackSpace {
  /** Enough for the engine, an upcall, and loading classes within that. */
  private static final Runnable TO_STEP = frameOf(32 << 10);

  /** More, so that whoever could start a statement can step and close it from a little deeper. */
  private static final Runnable TO_START = frameOf(48 << 10);

  private StackSpace() {}

  /** Throws {@link StackOverflowError} unless there is room to start a statement. */
  public static void requireToStart() {
    TO_START.run();
  }

  /** Throws {@link StackOverflowError} unless there is room to step or close one. */
  public static void requireToStep() {
    TO_STEP.run();
  }

  private static Runnable frameOf(int bytes) {
    ClassDesc self = ClassDesc.of(StackSpace.class.getName() + "$Frame");
    byte[] code =
        ClassFile.of()
            .build(
                self,
                type ->
                    type.withInterfaceSymbols(ClassDesc.of(Runnable.class.getName()))
                        .withField(
                            "never", CD_boolean, ClassFile.ACC_STATIC | ClassFile.ACC_VOLATILE)
                        .withMethodBody(
                            INIT_NAME, MTD_void, ClassFile.ACC_PUBLIC, StackSpace::constructor)
                        .withMethodBody(
                            "run", MTD_void, ClassFile.ACC_PUBLIC, body -> run(body, self, bytes)));
    try {
      Class<?> frame = MethodHandles.lookup().defineHiddenClass(code, true).lookupClass();
      return (Runnable) frame.getConstructor().newInstance();
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("cannot make the stack check", e);
    }
  }

  private static void constructor(CodeBuilder body) {
    body.aload(0).invokespecial(CD_Object, INIT_NAME, MTD_void).return_();
  }

  /** The call, which is never made, is the place from which compiled code might fall back. */
  private static void run(CodeBuilder body, ClassDesc self, int bytes) {
    var done = body.newLabel();
    body.getstatic(self, "never", CD_boolean)
        .ifeq(done)
        .iconst_0()
        .istore(bytes / Long.BYTES)
        .invokestatic(ClassDesc.of(Thread.class.getName()), "yield", MTD_void)
        .labelBinding(done)
        .return_();
  }
}
