#!/bin/sh
# Suspends the guest's devices and resumes them. A full suspend never wakes under emulation.
set -eu

# 9p's virtio transport cannot resume, so it is unloaded during the suspend.
results=$(findmnt --noheadings --first-only --output TARGET --source results)
umount "$results"
modprobe -r 9pnet_virtio

status=0
echo devices >/sys/power/pm_test
echo freeze >/sys/power/state || status=1

modprobe 9pnet_virtio
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 results "$results"
exit "$status"
