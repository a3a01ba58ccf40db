#!/bin/sh
# Runs the frame loops in turn, in the guest, and prints each one's median against the plain one's.
# Usage: frames.sh FOLDER_OF_PROGRAMS
set -eu

results=$(mktemp -d)
for _ in 1 2 3 4 5; do
    "$1/frames-plain" >>"$results/plain"
    for route in gbm readback; do
        SCANOUT_GL=$route "$1/frames" >>"$results/$route"
    done
done

median() { sort -n "$results/$1" | sed -n 3p; }
echo "1920x1080 frames, CPU microseconds"
for loop in plain gbm readback; do
    awk -v loop="$loop" -v own="$(median "$loop")" -v plain="$(median plain)" \
        -v runs="$(sort -n "$results/$loop" | xargs)" \
        'BEGIN { printf "%-9s %8d  ratio %.2f  (%s)\n", loop, own, own / plain, runs }'
done
