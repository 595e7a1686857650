#include "exchange/django.h"
#include "exchange/remarks.h"

bool cli_django_is_set(const cli_django *reader, cli_py items, const char *key)
{
    cli_py value = cli_django_find(reader, items, key);
    uint64_t number = 0;
    return !cli_py_is_absent(value) && !(cli_py_number(value, &number) && number == 0);
}

ketama_status cli_django_refuse_change(const cli_django *reader, kt_span name, unsigned line)
{
    return cli_builder_fail(reader->builder, line,
                            "this line may change %.*s, and import does not run the file to find "
                            "out; import a copy that has the final value, without this line",
                            KT_SPAN_ARGS(name));
}

ketama_status cli_django_check_variable(const cli_django *reader, kt_span name)
{
    cli_py_variable variable = cli_py_variable_named(reader->module, name);
    return variable.change_line == 0 || cli_py_is_absent(variable.value)
               ? KETAMA_OK
               : cli_django_refuse_change(reader, name, variable.change_line);
}

static ketama_status unless_computed(cli_django *reader, bool literal, cli_py value,
                                     const char *what)
{
    if (literal || cli_py_is_absent(value))
        return KETAMA_OK;
    ketama_status status =
        cli_py_is_name(value) ? cli_django_check_variable(reader, value.start->text) : KETAMA_OK;
    return status == KETAMA_OK ? cli_refuse_computed(reader->builder, value.start->line, what)
                               : status;
}

ketama_status cli_django_string(cli_django *reader, cli_py value, const char *what, kt_span *text)
{
    reader->text.length = 0;
    bool literal = cli_py_string(value, &reader->text);
    if (reader->text.failed)
        return kt_fail_memory(reader->builder->diag);
    if (literal)
        *text = kt_buffer_span(&reader->text);
    return unless_computed(reader, literal, value, what);
}

ketama_status cli_django_number(cli_django *reader, cli_py value, const char *what,
                                uint64_t *number)
{
    return unless_computed(reader, cli_py_number(value, number), value, what);
}

ketama_status cli_django_dict(cli_django *reader, cli_py value, const char *what, cli_py *items)
{
    uint64_t number = 0;
    bool is_none = cli_py_number(value, &number) && number == 0;
    return unless_computed(reader, is_none || cli_py_dict(value, items), value, what);
}
