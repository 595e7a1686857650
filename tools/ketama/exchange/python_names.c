/* What a variable holds once its module has run. That is known only if one statement sets it and
 * none may change it, so whatever is not plainly a read counts as a change. */
#include "exchange/python.h"

enum { ALIAS_LIMIT = 32 };

/* A name that follows one of these in its statement is bound anew, or goes out of sight. */
#define BINDERS "as class def del for global import nonlocal return yield"
/* These reach a module's variables without naming them. django-split-settings has `include`. */
#define INDIRECT_WRITERS "exec execfile globals include locals setattr vars"
/* What leaves alone the values in the parentheses after it. */
#define READERS \
    "and bool deepcopy dict elif else format if in join len list not or print sorted str tuple"
#define READING_METHODS "copy count get index keys"

/* The variables through which one list or dict can be reached. The first is its own. */
typedef struct aliases {
    kt_span names[ALIAS_LIMIT];
    size_t count;
} aliases;

static bool next_statement(cli_py *rest, cli_py *statement)
{
    const cli_py_token *end = rest->start;
    while (end < rest->end && (end == rest->start || !end->starts_statement))
        end += end->extent;
    *statement = (cli_py){rest->start, end};
    rest->start = end;
    return !cli_py_is_absent(*statement);
}

/* What follows the last = outside brackets, that of += included. Absent if there is none. */
static cli_py right_side(cli_py statement)
{
    cli_py right = {0};
    for (const cli_py_token *token = statement.start; token < statement.end;
         token += token->extent) {
        if (cli_py_is_mark(token, "="))
            right = (cli_py){token + 1, statement.end};
    }
    return right;
}

/* The value of "NAME = VALUE" or "NAME: TYPE = VALUE". Absent for any other statement. */
static cli_py assigned_value(cli_py statement)
{
    const cli_py_token *sign = statement.start + 1;
    if (statement.start->kind != CLI_PY_WORD ||
        cli_py_is_among(statement.start, "else except finally try"))
        return (cli_py){0};
    if (cli_py_is_mark(sign, ":")) {
        while (sign < statement.end && !cli_py_is_mark(sign, "="))
            sign += sign->extent;
    }
    bool assigns = sign < statement.end && cli_py_is_mark(sign, "=");
    return assigns ? (cli_py){sign + 1, statement.end} : (cli_py){0};
}

static bool is_target_of(cli_py statement, kt_span name)
{
    return cli_py_is_word(statement.start, name) && !cli_py_is_absent(assigned_value(statement));
}

/* False for an attribute or a keyword argument of that name. */
static bool mentions(cli_py statement, const cli_py_token *token, kt_span name)
{
    if (!cli_py_is_word(token, name) || (token > statement.start && cli_py_is_mark(token - 1, ".")))
        return false;
    cli_py right = right_side(statement);
    return !cli_py_is_mark(token + 1, "=") || (!cli_py_is_absent(right) && token < right.start);
}

/* Also true for the target of `NAME[KEY] = VALUE`. */
static bool may_bind(cli_py statement, const cli_py_token *mention)
{
    for (const cli_py_token *token = statement.start; token < mention; token++) {
        if (cli_py_is_among(token, BINDERS))
            return true;
    }
    cli_py right = right_side(statement);
    return cli_py_is_mark(mention + 1, ":=") || (!cli_py_is_absent(right) && mention < right.start);
}

/* True if the subscripts and calls that `trailers` starts with take in a method that may write. */
static bool calls_writer(cli_py trailers)
{
    for (const cli_py_token *token = trailers.start; token < trailers.end; token += token->extent) {
        if (cli_py_is_mark(token, ".")) {
            if (!cli_py_is_among(++token, READING_METHODS))
                return true;
        } else if (!cli_py_is_mark(token, "[") && !cli_py_is_mark(token, "(")) {
            break;
        }
    }
    return false;
}

static bool opens_unknown_call(cli_py statement, const cli_py_token *bracket)
{
    if (bracket == statement.start || !cli_py_is_mark(bracket, "("))
        return false;
    const cli_py_token *callee = bracket - 1;
    return callee->kind == CLI_PY_WORD ? !cli_py_is_among(callee, READERS)
                                       : cli_py_is_mark(callee, ")") || cli_py_is_mark(callee, "]");
}

static bool may_mutate(cli_py statement, const cli_py_token *mention)
{
    for (const cli_py_token *token = statement.start; token <= mention; token++) {
        cli_py after = {token + token->extent, statement.end};
        bool holds_mention = after.start > mention;
        if (cli_py_is_mark(token, ":=") ||
            (holds_mention && (calls_writer(after) || opens_unknown_call(statement, token))))
            return true;
    }
    return false;
}

/* Notes the variable that a statement assigns to. False if its target is anything else. */
static bool follow_assignment(aliases *known, cli_py statement)
{
    cli_py right = right_side(statement);
    if (cli_py_is_absent(right))
        return true;
    if (assigned_value(statement).start != right.start)
        return false;
    for (size_t i = 0; i < known->count; i++) {
        if (kt_span_equal(known->names[i], statement.start->text))
            return true;
    }
    if (known->count == ALIAS_LIMIT)
        return false;
    known->names[known->count++] = statement.start->text;
    return true;
}

/* `known` is NULL for a string or a number, which only a new binding changes. */
static bool may_change(cli_py statement, kt_span name, aliases *known)
{
    const cli_py_token *token = statement.start + is_target_of(statement, name);
    for (; token < statement.end; token++) {
        if (!mentions(statement, token, name))
            continue;
        if (may_bind(statement, token) || (known != NULL && (may_mutate(statement, token) ||
                                                             !follow_assignment(known, statement))))
            return true;
    }
    return false;
}

static bool may_set_any_name(cli_py statement)
{
    for (const cli_py_token *token = statement.start; token < statement.end; token++) {
        if ((cli_py_is_mark(token + 1, "*") && cli_py_is_among(token, "import")) ||
            (cli_py_is_mark(token + 1, "(") && cli_py_is_among(token, INDIRECT_WRITERS)))
            return true;
    }
    return false;
}

static bool is_immutable(cli_py value)
{
    uint64_t number = 0;
    return cli_py_number(value, &number) ||
           (value.end - value.start == 1 && value.start->kind == CLI_PY_STRING);
}

static unsigned line_of_use(cli_py module, kt_span name, cli_py value)
{
    aliases known = {{name}, 1};
    for (size_t i = 0; i < known.count; i++) {
        for (cli_py statement, rest = module; next_statement(&rest, &statement);) {
            if (may_change(statement, known.names[i], is_immutable(value) ? NULL : &known))
                return statement.start->line;
        }
    }
    return 0;
}

/* An indented statement may never run, and then what came before it counts too. */
static unsigned line_of_rebinding(cli_py module, cli_py definition)
{
    kt_span name = definition.start->text;
    bool indented = definition.start > module.start && kt_is_blank(name.start[-1]);
    cli_py rest = {indented ? module.start : definition.end, module.end};
    for (cli_py statement; next_statement(&rest, &statement);) {
        if (statement.start != definition.start &&
            (is_target_of(statement, name) || may_set_any_name(statement)))
            return statement.start->line;
    }
    return 0;
}

cli_py_variable cli_py_variable_named(cli_py module, kt_span name)
{
    cli_py_variable found = {0};
    for (cli_py statement, rest = module; next_statement(&rest, &statement);) {
        if (is_target_of(statement, name)) {
            found =
                (cli_py_variable){assigned_value(statement), line_of_rebinding(module, statement)};
            break;
        }
    }
    if (found.change_line == 0)
        found.change_line = line_of_use(module, name, found.value);
    return found;
}
