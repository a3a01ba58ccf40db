#!/bin/sh
# Opens every recipe. Sets `sources` to apt's lines for Debian 12 and its security suite, on the
# mirrors that this machine uses. It needs no package lists, which may be old or missing.
set -eu

mirror() {
	# shellcheck disable=SC2016 # The field is apt's to expand.
	apt-get indextargets --format '$(REPO_URI)' "$@" 'Identifier: Packages' 'Component: main' | head -n 1
}

main=$(mirror 'Label: Debian')
[ -n "$main" ] || main=$(mirror --no-release-info 'Release: bookworm')
if [ -z "$main" ]; then
	echo "apt's sources name no mirror of Debian 12" >&2
	exit 1
fi
security=$(mirror 'Label: Debian-Security')
[ -n "$security" ] || security=$(mirror --no-release-info 'Release: bookworm-security')
key='[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'
# shellcheck disable=SC2034 # The recipe that follows uses it.
sources="deb $key $main bookworm main
deb $key $main bookworm-updates main
deb $key ${security:-${main%/}-security} bookworm-security main"
