#!/bin/sh
# Install the Debian packages that the named make goals need, or all of them.
set -eu

tangler='texlive-binaries'
product="gcc libc6-dev binutils $tangler libcsv-dev libsodium-dev libzmq3-dev pkgconf"
manual='texlive-base texlive-extra-utils texlive-metapost librsvg2-bin fonts-liberation'
slides='poppler-utils'
labs='perl spin'
tests='perl iproute2 nftables openmpi-bin procps g++ clang libclang-rt-dev libxml2-utils llvm git man-db spin'
targets='gcc-aarch64-linux-gnu libc6-dev-arm64-cross gcc-powerpc-linux-gnu libc6-dev-powerpc-cross musl-tools qemu-user'
firmware='perl clang lld qemu-system-arm'
bench='perl time openmpi-bin libopenmpi-dev'
lint='clang-tidy shellcheck libopenmpi-dev'

needs() {
  case $1 in
    help | clean | uninstall) ;;
    manual | handout) echo "$product $manual" ;;
    figures) echo "$product $manual $slides" ;;
    coursecheck) echo "$product $manual $slides $labs" ;;
    dist) echo "$product $manual git" ;;
    distcheck) echo "$product $manual $slides $labs git clang" ;;
    test) echo "$product $tests $firmware $targets" ;;
    firmware) echo "$tangler $firmware" ;;
    verify) echo "$product perl spin" ;;
    bench) echo "$product $bench" ;;
    lab | lab-programs | grade) echo "$product $labs" ;;
    soak | erratum) echo "$product perl" ;;
    fuzz) echo "$product clang libclang-rt-dev" ;;
    browser) echo chromium ;; # for .ci/run, and not part of everything
    lint) echo "$product $lint" ;;
    everything) echo "$product $manual $slides $tests $firmware $targets $bench $lint" ;;
    *) echo "$product" ;;
  esac
}

[ $# -gt 0 ] || set -- everything
wanted=$(for goal; do needs "$goal"; done | tr ' ' '\n' | sort -u)

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
  echo 'This is not a Debian system.  Install its equivalents of these packages:'
  echo "$wanted" | sed 's/^/  /'
  exit 0
fi

set --
for package in $wanted; do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
    set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}
if [ "$(id -u)" -ne 0 ] && ! command -v sudo >/dev/null; then
  echo "There is no sudo here.  Ask root to run: apt-get install $*" >&2
  exit 1
fi
as_root apt-get -qq update

# Not every processor has these cross compilers, and they would push out
# gcc-multilib.  The tests of a target are skipped if its packages are missing.
for package; do
  shift
  case " $targets " in
    *" $package "*)
      if ! apt-get -qq --simulate --no-remove --no-install-recommends install "$package" >/dev/null 2>&1; then
        echo "$package cannot be installed here, and is left out."
        continue
      fi
      ;;
  esac
  set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

echo "Installing $*"
as_root env DEBIAN_FRONTEND=noninteractive \
  apt-get -q -y -o DPkg::Lock::Timeout=120 --no-install-recommends install "$@"
