# Shared by the checks. Sets $root to the checkout, and $work to a folder that is removed on exit.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
jdk=$("$root/cnf/find-jdk")
export LIQUIBASE_ANALYTICS_ENABLED=false # The checks talk only to this machine.

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect WHAT OUTPUT COMMAND...: the command succeeds, and prints exactly that.
expect() {
  local what=$1 wanted=$2 got
  shift 2
  got=$("$@") || fail "$what: exit status $?, after printing '$got'"
  [ "$got" = "$wanted" ] || fail "$what: expected '$wanted', got '$got'"
  echo "ok: $what"
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
  "$@" >"$work/log" 2>&1 || {
    tail -n 100 "$work/log" >&2
    fail "$*"
  }
}

maven() { JAVA_HOME=$jdk quietly mvn --batch-mode --no-transfer-progress "$@"; }

java25() { "$jdk/bin/java" -XX:TieredStopAtLevel=1 --enable-native-access=ALL-UNNAMED "$@"; }

# block PAGE LANGUAGE [N]: prints the Nth code block in that language of a page of the manual.
block() {
  awk -v fence='```'"$2" -v wanted="${3:-1}" '
    inside && /^```/ { exit }
    inside { print }
    $0 == fence && ++seen == wanted { inside = 1 }
    END { exit !inside }' "$root/$1"
}

# Copies the project of this name to a place outside the checkout, and goes there.
enter() {
  cp -R "$root/.ci/applications/$1" "$work"
  cd "$work/$1"
}

# Points Maven at a throw-away local repository. It borrows all but Plinth from the usual one.
use_scratch_repository() {
  local usual=${MAVEN_REPOSITORY:-$HOME/.m2/repository} entry name
  mkdir -p "$work/repository/io"
  for entry in "$usual"/* "$usual"/io/*; do
    name=${entry#"$usual"/}
    [[ $name == io || $name == io/plinth || ! -e $entry ]] || ln -s "$entry" "$work/repository/$name"
  done
  export MAVEN_OPTS="-Dmaven.repo.local=$work/repository -XX:TieredStopAtLevel=1 ${MAVEN_OPTS:-}"
}

# Prints the class path of the project in this folder, for its run-time scope.
class_path() {
  maven "$@" org.apache.maven.plugins:maven-dependency-plugin:3.11.0:build-classpath \
    -DincludeScope=runtime -Dmdep.outputFile=target/path
  echo "target/classes:$(cat target/path)"
}
