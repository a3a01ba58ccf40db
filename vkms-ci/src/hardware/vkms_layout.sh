#!/bin/sh
# Describes a vkms card in the configfs folder `card`, from the counts `crtcs`, `connectors`,
# `overlays` and `cursor`.
set -eu

if [ -d "${card:?}" ]; then
	echo 0 >"$card/enabled"
	rm "$card"/*/*/possible_*/*
	rmdir "$card"/*/* "$card"
fi
mkdir "$card"
cd "$card"

# add_plane NAME TYPE CRTC...
add_plane() {
	plane=planes/$1
	mkdir "$plane"
	echo "$2" >"$plane/type"
	shift 2
	ln -s "$@" "$plane/possible_crtcs"
}

# vkms stacks its planes in the order of their creation.
for crtc in $(seq "${crtcs:?}"); do
	mkdir "crtcs/$crtc"
	add_plane "primary$crtc" 1 "$card/crtcs/$crtc"
done
for overlay in $(seq "${overlays:?}"); do
	add_plane "overlay$overlay" 0 "$card"/crtcs/*
done
for crtc in $(seq $((crtcs * ${cursor:?}))); do
	add_plane "cursor$crtc" 2 "$card/crtcs/$crtc"
done

for head in $(seq 0 $((${connectors:?} - 1))); do
	mkdir "encoders/$head" "connectors/$head"
	ln -s "$card"/crtcs/* "encoders/$head/possible_crtcs"
	ln -s "$card/encoders/$head" "connectors/$head/possible_encoders"
	[ "$head" = 0 ] || echo 2 >"connectors/$head/status"
done
