#!/bin/sh
# Builds `testkms.ko` from the sources in the current directory. The first argument is the
# kernel's entry.
set -eu

make -s -j"$(nproc)" -C "$1/headers" M="$PWD" W=1 modules
objcopy --strip-debug testkms.ko
find . -mindepth 1 ! -name testkms.ko -delete
