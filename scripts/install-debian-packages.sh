#!/usr/bin/env bash
# Usage: install-debian-packages.sh PYTHON PACKAGE...
# Installs the packages that are missing, and what PYTHON lacks to build an extension in a venv.
set -euo pipefail

python=$1
shift
wanted=("$@")

if ! command -v apt-get > /dev/null; then
  echo "This system has no apt, so these are taken to be installed: ${wanted[*]}"
  exit 0
fi

has_headers='import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")'
"$python" -c "import ensurepip" 2> /dev/null || wanted+=("$(basename "$python")-venv")
"$python" -c "$has_headers" 2> /dev/null || wanted+=("$(basename "$python")-dev")

missing=()
for package in "${wanted[@]}"; do
  status=$(dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2> /dev/null || true)
  grep -qx installed <<< "$status" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
if [ "$(id -u)" != 0 ]; then
  if ! command -v sudo > /dev/null; then
    echo "Run this as root, then try again: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  apt=(sudo "${apt[@]}")
fi

echo "Installing with apt: ${missing[*]}"
# One stale third-party source fails the update, but seldom the installation.
"${apt[@]}" update || echo "Going on with the package lists as they are."
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}" > /dev/null
