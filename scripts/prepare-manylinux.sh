#!/usr/bin/env bash
# Run by cibuildwheel in its container, whose own TBB is older than oneTBB.
set -euo pipefail

dnf install --assumeyes boost-devel gmp-devel gmp-c++ mpfr-devel

cd "$(mktemp -d)"
curl --fail --location --output tbb.tar.gz \
  https://github.com/oneapi-src/oneTBB/archive/refs/tags/v2021.12.0.tar.gz
echo "c7bb7aa69c254d91b8f0041a71c5bcc3936acb64408a1719aec0b2b7639dd84f  tbb.tar.gz" | sha256sum --check
tar --extract --strip-components=1 --file tbb.tar.gz
cmake -S . -B out -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX=/usr \
  -DCMAKE_POLICY_VERSION_MINIMUM=3.5 -DTBB_TEST=OFF -DTBB_STRICT=OFF
cmake --build out --parallel "$(nproc)" --target install
