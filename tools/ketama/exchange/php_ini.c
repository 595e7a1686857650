#include "exchange/php_ini.h"

#include "exchange/spans.h"

static const char *const overrides[] = {"php_value", "php_admin_value", "php_flag",
                                        "php_admin_flag"};

/* Returns false if the value is not in quotes. */
static bool take_value(cli_ini_setting *setting, kt_span text)
{
    text = kt_span_trim(text);
    kt_span after;
    if (kt_span_starts(text, "\"") || kt_span_starts(text, "'")) {
        bool closed = kt_span_split(kt_span_skip(text, 1), text.start[0], &setting->value, &after);
        after = cli_without_comment(after);
        setting->unbalanced = !closed || (after.length > 0 && after.start[0] != ';');
        return true;
    }
    kt_span_split(text, ';', &text, &after);
    setting->value = cli_without_comment(text);
    return false;
}

static void take_ini_value(cli_ini_setting *setting, kt_span text)
{
    if (take_value(setting, text))
        return;
    if (kt_span_is_among(setting->value, "false no none null off"))
        setting->value = kt_span_of("");
    else if (kt_span_is_among(setting->value, "on true yes"))
        setting->value = kt_span_of("1");
    for (const char *mark = "|&^~!(\"'"; *mark != '\0'; mark++)
        setting->has_operator |= cli_span_has(setting->value, *mark);
}

static void take_apache_value(cli_ini_setting *setting, kt_span text)
{
    take_value(setting, text);
    if (kt_span_is_any_case(setting->value, "none"))
        setting->value = kt_span_of("");
}

/* `text` is "VALUE => DEFAULT". */
static void take_reported_value(cli_ini_setting *setting, kt_span text)
{
    kt_span fallback;
    kt_span_split(text, '>', &text, &fallback);
    text.length -= kt_span_ends(text, "=");
    text = kt_span_trim(text);
    setting->value = kt_span_is(text, "no value") ? kt_span_of("") : text;
}

/* Takes "php_value" or its like from the front of `line`. */
static bool take_override(kt_span *line)
{
    for (size_t i = 0; i < KT_COUNT(overrides); i++) {
        if (kt_span_starts_any_case(*line, overrides[i])) {
            *line = kt_span_trim(kt_span_skip(*line, strlen(overrides[i])));
            return true;
        }
    }
    return false;
}

static unsigned innermost_block(const cli_ini *ini)
{
    if (ini->depth > CLI_INI_DEPTH)
        return ini->line.number;
    return ini->depth > 0 ? ini->blocks[ini->depth - 1] : 0;
}

static bool read_setting(const cli_ini *ini, kt_span line, cli_ini_setting *setting)
{
    setting->overrides = take_override(&line);
    if (setting->overrides && !kt_span_starts(line, "[")) {
        setting->name = cli_unquoted(kt_span_next_word(&line));
        setting->block = innermost_block(ini);
        take_apache_value(setting, line);
        return true;
    }
    kt_span value;
    if (!kt_span_split(line, '=', &setting->name, &value))
        return false;
    if (setting->overrides && setting->name.length > 0)
        kt_span_split(kt_span_skip(setting->name, 1), ']', &setting->name, &line);
    setting->name = cli_unquoted(kt_span_trim(setting->name));
    if (kt_span_starts(value, ">"))
        take_reported_value(setting, kt_span_skip(value, 1));
    else
        take_ini_value(setting, value);
    /* php.ini's other sections are only headings. */
    setting->overrides |= cli_span_has(ini->section, '=');
    setting->scope = setting->overrides ? ini->section : kt_span_of("");
    return true;
}

/* <IfModule> is no scope: it only keeps Apache from failing where PHP is not loaded. */
static void follow_tag(cli_ini *ini, kt_span tag)
{
    bool closes = kt_span_starts(tag, "</");
    if (kt_span_starts_any_case(kt_span_skip(tag, closes ? 2 : 1), "IfModule"))
        return;
    if (closes)
        ini->depth -= ini->depth > 0;
    else if (ini->depth++ < CLI_INI_DEPTH)
        ini->blocks[ini->depth - 1] = ini->line.number;
}

static bool read_heading(kt_span line, kt_span *section)
{
    if (!kt_span_starts(line, "["))
        return false;
    kt_span_split(kt_span_skip(line, 1), ']', section, &line);
    return true;
}

bool cli_ini_next(cli_ini *ini, cli_ini_setting *setting)
{
    while (kt_text_next_line(&ini->rest, &ini->line)) {
        kt_span line = kt_span_trim(ini->line.content);
        *setting = (cli_ini_setting){.scope = kt_span_of(""), .line = ini->line.number};
        if (read_heading(line, &ini->section) || kt_span_starts(line, ";") ||
            kt_span_starts(line, "#"))
            continue;
        if (kt_span_starts(line, "<"))
            follow_tag(ini, line);
        else if (read_setting(ini, line, setting))
            return true;
    }
    return false;
}

bool cli_ini_is_within(const cli_ini *ini, unsigned block)
{
    for (size_t i = 0; i < KT_MIN(ini->depth, CLI_INI_DEPTH); i++) {
        if (ini->blocks[i] == block)
            return true;
    }
    return block == 0 || block == innermost_block(ini);
}

bool cli_ini_has_section(kt_span text, const char *name)
{
    kt_span section;
    for (kt_line line = {0}; kt_text_next_line(&text, &line);) {
        if (read_heading(kt_span_trim(line.content), &section) && kt_span_is(section, name))
            return true;
    }
    return false;
}

bool cli_ini_is_on(kt_span value)
{
    kt_span digits = kt_span_trim(value);
    digits = kt_span_skip(digits, kt_span_starts(digits, "-") || kt_span_starts(digits, "+"));
    while (kt_span_starts(digits, "0"))
        digits = kt_span_skip(digits, 1);
    return kt_span_is_among(value, "on true yes") ||
           (digits.length > 0 && kt_is_digit(digits.start[0]));
}
