#include "support/command.h"
#include "support/files.h"

/* Splits the line as readline does, calls the function that is registered, and prints its answers.
 */
static const char driver[] =
    ". \"$1\"; COMP_LINE=$2 COMP_POINT=${#2}\n"
    "read -ra COMP_WORDS <<<\"$(sed -E 's/[:=]+/ & /g' <<<\"$2\")\"\n"
    "[[ $2 == *' ' ]] && COMP_WORDS+=('')\n"
    "COMP_CWORD=$((${#COMP_WORDS[@]} - 1)) COMP_WORDBREAKS=$' \\t\\n\"><=;|&(:'\n"
    "read -r _ _ function _ < <(complete -p ketama)\n"
    "$function ketama\n"
    "printf '%s\\n' \"${COMPREPLY[@]}\" | LC_ALL=C sort | paste -sd' ' | tr -d '\\n'\n";

static const char *complete(const char *line)
{
    test_write("../driver", driver);
    test_outcome result =
        test_expect(0, "bash ../driver '%s/tools/ketama.bash' '%s'", test_source_dir, line);
    ck_assert_str_eq(result.err, "");
    return result.out;
}

static const struct {
    const char *line, *answers;
} lines[] = {
    {"ketama lo", "locate"},
    {"ketama ser", "server"},
    {"ketama help lo", "locate"},
    {"ketama --v", "--version"},
    {"ketama server ", "add remove replace sync weight"},
    {"ketama -c other.conf server we", "weight"},
    {"ketama check --", "--config --help --json --strict"},
    {"ketama server add --n", "--name --no-pin"},
    {"ketama check ", "ketama.conf other.conf"},
    {"ketama check ketama.conf ", ""},
    {"ketama diff --max-moved 5% ketama.conf o", "other.conf"},
    {"ketama diff --max-moved ", ""},
    {"ketama status -c o", "other.conf"},
    {"ketama status --config=o", "other.conf"},
    {"ketama check \"oth", "other.conf"},
    {"ketama server remove -c oth\\er.conf \\[", "\\[::1\\]:3"},
    {"ketama locate ", ""},
    {"ketama locate -- --", ""},
    {"ketama server remove ", "127.0.0.1:1 127.0.0.1:22"},
    {"ketama server weight --dry-run 127.0.0.1:2", "22"},
    {"ketama server weight 127.0.0.1:22 ", ""},
    {"ketama server replace -c other.conf ", "/run/\\$\\(id\\) \\[::1\\]:3"},
    {"ketama --config other.conf server replace /", "/run/\\$\\(id\\)"},
    {"ketama server replace 127.0.0.1:1 ", ""},
    {"ketama server remove --config=absent ", ""},
    {"ketama run --print ", "docker dockerfile php-fpm shell systemd"},
    {"ketama run --print=s", "shell systemd"},
    {"ketama run --all -- printen", "printenv"},
    {"ketama run php o", "other.conf"},
    {"ketama run php --", ""},
    {"ketama xyzzy ", ""},
};

TEST_EACH(a_line_gets_the_words_that_can_come_next, KT_COUNT(lines))
{
    test_write("ketama.conf", "# two\n127.0.0.1:1 1\n127.0.0.1:22:1\n");
    test_write("other.conf", "[::1]:3\n/run/$(id)\n");
    ck_assert_str_eq(complete(lines[row].line), lines[row].answers);
}

TEST(every_command_in_the_help_is_offered)
{
    const char *first_words =
        test_expect(0, "ketama --help | awk '/^  / { print $1 }' | LC_ALL=C sort -u | xargs").out;
    assert_contains(first_words, "status");
    ck_assert_str_eq(test_format("%s\n", complete("ketama ")), first_words);
}
