#!/bin/sh
# Runs a command with an empty environment, in a network namespace that has only loopback.
# It has a process namespace too, so that whatever a client leaves running ends with the command.
exec env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin \
	unshare --map-root-user --net --pid --fork --kill-child --mount-proc \
	sh -c 'ip link set lo up && "$@"' sh "$@"
