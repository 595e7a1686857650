/* An edit changes what it must of the text, in the file's own manner. */
#include "support/command.h"
#include "support/files.h"

static const struct {
    const char *before, *edit, *after;
} edits[] = {
    /* Spacing */
    {"/a 1\n/bbb 1\n", "server add /cc", "/a 1\n/bbb 1\n/cc 1\n"},
    {"/a\n/b\n", "server add /c", "/a\n/b\n/c\n"},
    {"  /a\t1\n", "server add /cc --zone z --name n", "  /a\t1\n  /cc\t1 name=n zone=z\n"},
    {"/a    1\n/bbbb 1\n", "server add /cc", "/a    1\n/bbbb 1\n/cc   1\n"},
    {"/a    1\n/bbbb 1\n", "server add /cccccc", "/a    1\n/bbbb 1\n/cccccc 1\n"},
    {"/a\t\t1\n/bbbbbbbb\t1\n", "server add /c", "/a\t\t1\n/bbbbbbbb\t1\n/c\t\t1\n"},
    {"/a  1000\n/b   600\n", "server add /c 90 --no-pin", "/a  1000\n/b   600\n/c    90\n"},
    {"/a  9   # x\n/b  10  # y\n", "server weight /a 100 --no-pin", "/a  100 # x\n/b  10  # y\n"},
    {"/a 1   zone=x\n", "server add /bb 1 --zone y", "/a 1   zone=x\n/bb 1  zone=y\n"},
    {"/a   1  # x\n/bb  1  # y\n", "server replace /a /ccc", "/ccc 1 name=/a # x\n/bb  1  # y\n"},
    /* The parts of a line */
    {"/a zone=z name=n 1 # x\n", "server weight n 2", "/a zone=z name=n 2 # x\n"},
    {"/a zone=z\n", "server weight /a 2", "/a 2 zone=z\n"},
    {"/a 1 name=n\n", "server replace n /b", "/b 1 name=n\n"},
    {"/a 1#x\n", "server replace /a /b", "/b 1 name=/a #x\n"},
    {"[::1]:1:5\n", "server add [::1]:2", "[::1]:1:5\n[::1]:2:5\n"},
    {"[::1]:1:5\n", "server add [::1]", "[::1]:1:5\n[::1] 5\n"},
    {"[::1]:1:5\n", "server weight [::1]:1 7", "[::1]:1:7\n"},
    {"/a 5\n", "server add [::1]:2:5", "/a 5\n[::1]:2 5\n"},
    /* Lines */
    {"# top\n/a # x\n\n# end\n", "server add /b", "# top\n/a # x\n/b\n\n# end\n"},
    {"# top\n/a # x\n# next\n/b\n", "server remove /a", "# top\n# next\n/b\n"},
    {"/a\r\n/b", "server add /c", "/a\r\n/b\r\n/c\r\n"},
    {"/a\r/b\r", "pin", "#: pin = 2/2\r/a\r/b\r"},
    {"\xef\xbb\xbf/a\n/b\n", "server remove /a", "\xef\xbb\xbf/b\n"},
    {"# caf\xe9\n/a\n", "pin", "# caf\xe9\n#: pin = 1/1\n/a\n"},
    /* Directives */
    {"# top\n\n# of a\n/a\n", "pin", "# top\n\n#: pin = 1/1\n# of a\n/a\n"},
    {"#: timeout = 1s\n\n/a\n", "pin", "#: timeout = 1s\n#: pin = 1/1\n\n/a\n"},
    {" #:pin=2/2  # old\n/a\n", "pin --reset", " #:pin=1/1  # old\n/a\n"},
    {"#: servers = 1 # n\n/a\n", "server add /b", "#: servers = 2 # n\n/a\n/b\n"},
    {"/a\n/b\n#: servers = 2\n", "server remove /b", "/a\n#: servers = 1\n"},
};

TEST_EACH(an_edit_keeps_the_rest_of_the_text, KT_COUNT(edits))
{
    test_write("ketama.conf", edits[row].before);
    test_expect(0, "ketama %s", edits[row].edit);
    ck_assert_str_eq(test_read("ketama.conf").start, edits[row].after);
}

TEST_EACH(an_edit_keeps_utf16_its_byte_order_and_any_mark, 4)
{
    const char *head = test_format("%s# \xf0\x9f\x90\x9f\r\n/a\r\n", row % 2 ? "\xef\xbb\xbf" : "");
    const char *convert = test_format("iconv -f utf-8 -t utf-16%s", row / 2 ? "be" : "le");
    test_write("before", head);
    test_write("after", test_format("%s/b name=\xc3\xa9\r\n", head));
    test_expect(0,
                "%s before >ketama.conf && ketama server add /b --name \xc3\xa9 && %s after | cmp "
                "- ketama.conf",
                convert, convert);
}
