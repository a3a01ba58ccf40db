#!/bin/sh
# Sourced by the scripts that unpack the distribution's packages into a cache. Those scripts keep
# private package lists. Private lists need no root, can cover other architectures, and leave the
# system's lists alone.

# start_work FOLDER [ARCHITECTURE...]: empties and enters FOLDER, and fetches package lists there.
start_work() {
	work=$1
	shift
	architectures=$(echo "$(dpkg --print-architecture)" "$@" | tr ' ' ,)
	rm -rf "$work"
	mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/root"
	cd "$work" || exit
	# Ignore a broken third-party source. If the distribution's source failed, the next step reports
	# it.
	own apt-get -qq update || true
}

# own TOOL ARGUMENT...: runs an apt tool on the private lists.
own() {
	tool=$1
	shift
	"$tool" -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o Debug::NoLocking=1 \
		-o "APT::Sandbox::User=$(id -un)" -o "APT::Architectures=$architectures" \
		-o Acquire::Languages=none -o Acquire::Retries=3 "$@"
}

# unpack ARGUMENT...: unpacks in `root` what `apt-get install` would install. The C library is left
# out, because the linker and the loader each bring their own copy.
unpack() {
	own apt-get -qqy install --download-only --no-install-recommends "$@" >/dev/null
	for package in cache/archives/*.deb; do
		case ${package##*/} in
		libc6[_-]* | libgcc-s1_*) ;;
		*) dpkg-deb -x "$package" root ;;
		esac
	done
}
