@echo off
rem Starts the plinth command on the Java in JAVA_HOME, or else the one on the PATH.
setlocal DisableDelayedExpansion
set "java=java"
if defined JAVA_HOME set "java=%JAVA_HOME%\bin\java"
rem Java 25 is the first to accept this option.
"%java%" -XX:-UseCompactObjectHeaders --version >nul 2>&1
if errorlevel 1 (
  echo plinth: no JDK 25 found. Install one, or point JAVA_HOME at it. 1>&2
  exit /b 1
)
"%java%" -Xlog:disable -XX:+DisplayVMOutputToStderr -XX:+UseSerialGC -XX:TieredStopAtLevel=1 ^
  --sun-misc-unsafe-memory-access=allow %PLINTH_OPTS% -jar "%~dp0..\lib\plinth-cli.jar" %*
exit /b %errorlevel%
