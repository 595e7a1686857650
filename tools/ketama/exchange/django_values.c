#include "exchange/django.h"
#include "exchange/remarks.h"

static ketama_status unless_computed(cli_django *reader, bool literal, cli_py value,
                                     const char *what)
{
    return literal || cli_py_is_absent(value)
               ? KETAMA_OK
               : cli_refuse_computed(reader->draft, value.start->line, what);
}

ketama_status cli_django_string(cli_django *reader, cli_py value, const char *what, kt_span *text)
{
    reader->text.length = 0;
    bool literal = cli_py_string(value, &reader->text);
    if (reader->text.failed)
        return kt_fail_memory(reader->draft->diag);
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
