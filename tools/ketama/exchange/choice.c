#include "exchange/choice.h"

#include "base/secret.h"

bool cli_choice_offer(cli_choice *choice, kt_span name)
{
    const char *wanted = cli_value(choice->builder->call, "pool");
    kt_buffer_printf(&choice->names, "%s%.100s", choice->names.length > 0 ? ", " : "",
                     kt_shown(name));
    bool matches = wanted == NULL || kt_span_is(name, wanted);
    choice->matches += matches;
    return matches;
}

ketama_status cli_choice_settle(cli_choice *choice)
{
    const cli_builder *builder = choice->builder;
    const char *wanted = cli_value(builder->call, "pool");
    const char *names = kt_buffer_span(&choice->names).start;
    ketama_status status = KETAMA_OK;
    if (choice->matches == 0 && names[0] == '\0')
        status =
            cli_builder_fail(builder, 0, "found no %s; %s", choice->noun, choice->advice_if_none);
    else if (choice->matches == 0)
        status = cli_builder_fail(builder, 0, "no %s is called \"%.100s\"; give --pool one of: %s",
                                  choice->noun, wanted, names);
    else if (choice->matches > 1 && wanted == NULL)
        status =
            cli_builder_fail(builder, 0, "found more than one %s; choose one with --pool NAME: %s",
                             choice->noun, names);
    else if (choice->matches > 1)
        status = cli_builder_fail(
            builder, 0,
            "more than one %s is called \"%.100s\"; import a copy that has only the one in use",
            choice->noun, wanted);
    kt_buffer_clear(&choice->names);
    return status;
}
