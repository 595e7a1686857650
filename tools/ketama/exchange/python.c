#include "exchange/python.h"

enum { RESOLVE_LIMIT = 16 }; /* each step searches the whole module */

/* True if all of `value` is in one pair of that bracket. */
static bool unwrap(cli_py value, const char *opener, cli_py *inside)
{
    if (cli_py_is_absent(value) || !cli_py_is_mark(value.start, opener) ||
        value.start + value.start->extent != value.end)
        return false;
    *inside = (cli_py){value.start + 1, value.end - 1};
    return true;
}

bool cli_py_next(cli_py *items, cli_py *item)
{
    while (items->start < items->end && cli_py_is_mark(items->start, ","))
        items->start++;
    const cli_py_token *end = items->start;
    while (end < items->end && !cli_py_is_mark(end, ",") &&
           (end == items->start || !end->starts_statement))
        end += end->extent;
    *item = (cli_py){items->start, end};
    items->start = end;
    return !cli_py_is_absent(*item);
}

bool cli_py_pair(cli_py item, kt_span *key, cli_py *value)
{
    if (item.end - item.start < 3 || item.start->kind == CLI_PY_MARK || item.start->computed ||
        !cli_py_is_mark(item.start + 1, item.start->kind == CLI_PY_STRING ? ":" : "="))
        return false;
    *key = item.start->text;
    *value = (cli_py){item.start + 2, item.end};
    return true;
}

cli_py cli_py_find(cli_py items, const char *key)
{
    cli_py found = {0};
    kt_span name;
    for (cli_py item, value; cli_py_next(&items, &item);) {
        if (cli_py_pair(item, &name, &value) && kt_span_is(name, key))
            found = value;
    }
    return found;
}

/* Absent unless the variable is sure to have that value where `name` stands. */
static cli_py value_at(cli_py module, const cli_py_token *name)
{
    cli_py_variable variable = cli_py_variable_named(module, name->text);
    bool is_sure = !cli_py_is_absent(variable.value) && variable.change_line == 0 &&
                   variable.value.end <= name;
    return is_sure ? variable.value : (cli_py){0};
}

cli_py cli_py_resolve(cli_py module, cli_py value)
{
    for (size_t i = 0; i < RESOLVE_LIMIT; i++) {
        cli_py inside;
        cli_py next = {0};
        if (cli_py_is_name(value))
            next = value_at(module, value.start);
        else if (unwrap(value, "(", &inside) && cli_py_next(&inside, &next) &&
                 !cli_py_is_absent(inside))
            break; /* a tuple */
        if (cli_py_is_absent(next))
            break;
        value = next;
    }
    return value;
}

bool cli_py_dict(cli_py value, cli_py *items)
{
    bool by_call = !cli_py_is_absent(value) && cli_py_is_word(value.start, kt_span_of("dict"));
    value.start += by_call;
    if (!unwrap(value, by_call ? "(" : "{", items))
        return false;
    kt_span key;
    for (cli_py item, rest = *items; cli_py_next(&rest, &item);) {
        if (!cli_py_pair(item, &key, &value))
            return false;
    }
    return true;
}

bool cli_py_sequence(cli_py value, cli_py *items)
{
    return unwrap(value, "[", items) || unwrap(value, "(", items);
}

bool cli_py_string(cli_py value, kt_buffer *text)
{
    for (const cli_py_token *token = value.start; token < value.end; token++) {
        if (token->kind != CLI_PY_STRING || token->computed)
            return false;
        kt_buffer_append(text, token->text.start, token->text.length);
    }
    return !cli_py_is_absent(value);
}

bool cli_py_number(cli_py value, uint64_t *number)
{
    if (!cli_py_is_name(value))
        return false;
    kt_span word = value.start->text;
    *number = kt_span_is(word, "True");
    return *number == 1 || kt_span_is(word, "False") || kt_span_is(word, "None") ||
           kt_span_to_number(word, UINT64_MAX, number);
}
