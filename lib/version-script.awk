# Turns lists of exports, a name per line, into a linker version script. Names that start with
# ketama_ are public for good; the others are for libketama-client alone and promise nothing.
# `checksum` is what cksum(1) says of the libraries' sources, and names the others' version.
/^ketama_/ { public = public "    " $1 ";\n" }
/^kt_/     { private = private "    " $1 ";\n" }
END {
    printf "KETAMA_1 {\n%s  local: *;\n};\n", public ? "  global:\n" public : ""
    split(checksum, words)
    if (private)
        printf "KETAMA_PRIVATE_%s {\n  global:\n%s};\n", words[1], private
}
