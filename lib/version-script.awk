# Turns lists of exports, a name per line, into a linker version script.
#
# Names that start with ketama_ are public for good. Their version is KETAMA_1, unless
# lib/added-functions, which must be read first, gives a later release.
# The others are for libketama-client alone and promise nothing. Their version is named for
# `checksum`, which is what cksum(1) says of the libraries' sources.
BEGIN { releases[count = 1] = "1" }

/^[0-9]/ {
    if ($1 "" != releases[count])
        releases[++count] = $1 ""
    added_in[$2] = $1
}
/^ketama_/ {
    release = $1 in added_in ? added_in[$1] : "1"
    public[release] = public[release] "    " $1 ";\n"
}
/^kt_/ { private = private "    " $1 ";\n" }

END {
    printf "KETAMA_1 {\n%s  local: *;\n};\n", public["1"] ? "  global:\n" public["1"] : ""
    for (i = 2; i <= count; i++) {
        if (public[releases[i]])
            printf "KETAMA_%s {\n  global:\n%s};\n", releases[i], public[releases[i]]
    }
    split(checksum, words)
    if (private)
        printf "KETAMA_PRIVATE_%s {\n  global:\n%s};\n", words[1], private
}
