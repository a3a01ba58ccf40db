#!/bin/sh
# Opens every recipe. It finds the Debian mirrors that this machine uses, or takes Debian's own on a
# system such as Ubuntu. It needs no package lists, which may be old or missing.
set -eu

# mirror LABEL SUFFIX
mirror() {
	for filter in "Label: $1" "Release: bookworm$2" "Release: trixie$2"; do
		case $filter in Label*) lists= ;; *) lists=--no-release-info ;; esac
		# shellcheck disable=SC2016 # The field is apt's to expand.
		apt-get indextargets --format '$(REPO_URI)' $lists "$filter" 'Identifier: Packages' 'Component: main'
	done | head -n 1
}

main=$(mirror Debian "")
main=${main:-http://deb.debian.org/debian}
security=$(mirror Debian-Security -security)
key='[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'

# sources_of RELEASE: apt's lines for it.
sources_of() {
	echo "deb $key $main $1 main
deb $key $main $1-updates main
deb $key ${security:-${main%/}-security} $1-security main"
}
