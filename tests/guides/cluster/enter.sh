# shellcheck shell=bash
# Makes this shell one inside the pretend cluster: see kubectl, beside this file.
# Usage: . enter.sh DNS_HOST:DNS_PORT     (the pods get addresses in the same /24)
export CLUSTER=$PWD/cluster DNS_HOST=${1%:*} DNS_PORT=${1#*:}
mkdir "$CLUSTER" &&
    cc -D_GNU_SOURCE -shared -fPIC "$GUIDE_TESTS/cluster/resolver.c" -ldl \
        -o "$CLUSTER/resolver.so" &&
    export LD_PRELOAD=$CLUSTER/resolver.so
