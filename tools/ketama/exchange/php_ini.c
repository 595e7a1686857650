#include "exchange/php_ini.h"

#include "exchange/spans.h"

static const char *const overrides[] = {"php_value", "php_admin_value", "php_flag",
                                        "php_admin_flag"};

static void take_value(cli_ini_setting *setting, kt_span text)
{
    text = kt_span_trim(text);
    kt_span after;
    if (kt_span_starts(text, "\"") || kt_span_starts(text, "'")) {
        bool closed = kt_span_split(kt_span_skip(text, 1), text.start[0], &setting->value, &after);
        after = cli_without_comment(after);
        setting->unbalanced = !closed || (after.length > 0 && after.start[0] != ';');
    } else {
        kt_span_split(text, ';', &text, &after);
        setting->value = cli_without_comment(text);
    }
}

/* `text` is "VALUE => DEFAULT". */
static void take_reported_value(cli_ini_setting *setting, kt_span text)
{
    kt_span fallback;
    kt_span_split(text, '>', &text, &fallback);
    text.length -= cli_span_ends(text, "=");
    text = kt_span_trim(text);
    setting->value = kt_span_is(text, "no value") ? kt_span_of("") : text;
}

/* Takes "php_value" or its like from the front of `line`. */
static bool take_override(kt_span *line)
{
    for (size_t i = 0; i < KT_COUNT(overrides); i++) {
        if (kt_span_starts(*line, overrides[i])) {
            *line = kt_span_trim(kt_span_skip(*line, strlen(overrides[i])));
            return true;
        }
    }
    return false;
}

static bool read_setting(kt_span line, cli_ini_setting *setting)
{
    setting->overrides = take_override(&line);
    if (setting->overrides && !kt_span_starts(line, "[")) {
        setting->name = kt_span_next_word(&line);
        take_value(setting, line);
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
        take_value(setting, value);
    return true;
}

bool cli_ini_next(cli_ini *ini, cli_ini_setting *setting)
{
    while (kt_text_next_line(&ini->rest, &ini->line)) {
        kt_span line = kt_span_trim(ini->line.content);
        *setting = (cli_ini_setting){.line = ini->line.number};
        if (kt_span_starts(line, "[")) {
            kt_span_split(kt_span_skip(line, 1), ']', &ini->section, &line);
        } else if (!kt_span_starts(line, ";") && !kt_span_starts(line, "#") &&
                   read_setting(line, setting)) {
            /* php.ini's other sections are only headings. */
            setting->overrides |= cli_span_has(ini->section, '=');
            setting->scope = setting->overrides ? ini->section : kt_span_of("");
            return true;
        }
    }
    return false;
}

bool cli_ini_is_on(kt_span value)
{
    uint64_t number = 0;
    return kt_span_is_any_case(value, "on") || kt_span_is_any_case(value, "yes") ||
           kt_span_is_any_case(value, "true") ||
           (kt_span_to_number(value, UINT64_MAX, &number) && number > 0);
}
