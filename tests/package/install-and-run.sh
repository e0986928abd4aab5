#!/bin/bash
# Installs the package $1 into an empty root, runs it there as its unit says, and purges it.
# `cargo xtask package --test` starts this in mount, network and PID namespaces of its own.
set -euo pipefail
[ $$ = 1 ] || { echo "run this through cargo xtask package --test" >&2; exit 2; }

package=$1
root=$(mktemp -d)
log=$root/log
mount -t tmpfs -o mode=755 root "$root"
trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2; cat "$log" >&2' ERR
trap 'umount --lazy "$root"; rmdir "$root"' EXIT

dpkg() { command dpkg --root="$root" --log=/dev/null --force-depends --force-script-chrootless "$@" >"$log" 2>&1; }
inside() { chroot "$root" "$@"; }
setting() { sed -n "s/^$1=//p" "$root/lib/systemd/system/coretap.service"; }
wait_for() {
    for _ in $(seq 2400); do
        grep -q "$1" "$log" && return
        kill -0 "$agent"
        sleep 0.05
    done
    false
}

mkdir -p "$root"/{proc,sys,var/lib/dpkg}
dpkg --install "$package"
# What it depends on, and nothing else: no checkout and no shell.
dpkg-deb --field "$package" Depends | grep -q libc6
for library in $(ldd "$root/usr/bin/coretap" | grep -o '/[^ ]*'); do
    install -D "$library" "$root$library"
done
mount -t proc proc "$root/proc"
mount -t sysfs -o ro sysfs "$root/sys"

inside coretap demo --json >"$log" 2>&1
grep -q '"action":"voice-fallback/redirect"' "$log"
inside coretap check --config /etc/coretap/coretap.toml --rules /usr/share/doc/coretap/rules/examples >"$log"
zgrep -q 'SIGHUP' "$root/usr/share/man/man1/coretap.1.gz"
zgrep -q 'snapshot' "$root/usr/share/man/man1/coretap-run.1.gz"
grep -q doctor "$root/usr/share/zsh/vendor-completions/_coretap"
grep -q doctor "$root/usr/share/fish/vendor_completions.d/coretap.fish"
complete='source "$0"; COMP_WORDS=(coretap doc) COMP_CWORD=1; _coretap coretap doc coretap; echo "${COMPREPLY[@]}"'
[ "$(bash -c "$complete" "$root/usr/share/bash-completion/completions/coretap")" = doctor ]

# The unit's own command, as a user who is not root and has only the unit's capabilities.
ip link set lo up
install -d -m 700 -o 65534 "$root/var/lib/coretap"
capabilities=$(setting AmbientCapabilities | sed 's/CAP_/+/g; s/ /,/g' | tr '[:upper:]' '[:lower:]')
install -D "$(command -v setpriv)" "$root/setpriv"
for library in $(ldd "$root/setpriv" | grep -o '/[^ ]*'); do
    install -D "$library" "$root$library"
done
source "$root/etc/default/coretap"
# There is no journal here.
CORETAP_OPTIONS=${CORETAP_OPTIONS/--journald/--json --emit message}
eval "service=($(setting ExecStart))"
chroot "$root" /setpriv --reuid 65534 --regid 65534 --clear-groups --no-new-privs \
    --inh-caps "$capabilities" --ambient-caps "$capabilities" "${service[@]}" >"$log" 2>&1 &
agent=$!
wait_for 'capturing on lo'
grep -q 'CapPrm:.0000000000001000' "/proc/$agent/status"
printf '\x40\x01\x00\x09\x00\x00\x01\x00\x03\x00\x01\x00\x01' >/dev/udp/127.0.0.1/2123
wait_for 'Echo Request'
kill -HUP "$agent"
wait_for 'reloaded the policy'
kill -TERM "$agent"
wait "$agent"
[ "$(stat -c %a:%u "$root/var/lib/coretap/subscribers.snapshot")" = 600:65534 ]

echo '# edited' >>"$root/etc/coretap/coretap.toml"
dpkg --install "$package"
grep -q edited "$root/etc/coretap/coretap.toml"
dpkg --purge coretap
[ -z "$(find "$root" -xdev -name '*coretap*')" ]
echo "the package installs, captures and is purged"
