#!/bin/sh
# Read by the scripts that unpack the distribution's packages into a cache. They keep package lists
# of their own, which takes no root, covers other architectures and leaves the system's alone.

# start_work FOLDER [ARCHITECTURE...]: makes FOLDER anew, and enters it.
start_work() {
	work=$1
	shift
	architectures=$(echo "$(dpkg --print-architecture)" "$@" | tr ' ' ,)
	rm -rf "$work"
	mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/root"
	cd "$work" || exit
	# A broken third-party source must not stop us; if the distribution's failed, the next step says so.
	own apt-get -qq update || true
}

# own TOOL ARGUMENT...: runs an apt tool on those lists.
own() {
	tool=$1
	shift
	"$tool" -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o Debug::NoLocking=1 \
		-o "APT::Sandbox::User=$(id -un)" -o "APT::Architectures=$architectures" \
		-o Acquire::Languages=none -o Acquire::Retries=3 "$@"
}

# unpack ARGUMENT...: unpacks in `root` what `apt-get install` would install. The C library is left
# out, since the linker and the loader each have their own.
unpack() {
	own apt-get -qqy install --download-only --no-install-recommends "$@" >/dev/null
	for package in cache/archives/*.deb; do
		case ${package##*/} in
		libc6[_-]* | libgcc-s1_*) ;;
		*) dpkg-deb -x "$package" root ;;
		esac
	done
}
