# Turns lists of exports, a name per line, into a linker version script. Names that start with
# ketama_ are public for good; the others are for libketama-client alone and promise nothing.
/^ketama_/ { public = public "    " $1 ";\n" }
/^kt_/     { private = private "    " $1 ";\n" }
END {
    printf "KETAMA_1 {\n%s  local: *;\n};\n", public ? "  global:\n" public : ""
    if (private)
        printf "KETAMA_PRIVATE {\n  global:\n%s};\n", private
}
