/* Literal values in Python source, which is never run. Whatever is no literal reads as computed. */
#ifndef CLI_EXCHANGE_PYTHON_H
#define CLI_EXCHANGE_PYTHON_H

#include "exchange/builder.h"

typedef enum cli_py_kind { CLI_PY_WORD, CLI_PY_STRING, CLI_PY_MARK, CLI_PY_END } cli_py_kind;

typedef struct cli_py_token {
    kt_span text; /* of a string, what is between the quotes */
    cli_py_kind kind;
    unsigned line;
    size_t extent;         /* of an opening bracket, its tokens up to the closing one; else 1 */
    bool starts_statement; /* it is first on a line outside all brackets */
    bool computed;         /* a string with a field or an escape */
} cli_py_token;

/* A run of tokens, such as an expression. An absent one is empty. */
typedef struct cli_py {
    const cli_py_token *start;
    const cli_py_token *end;
} cli_py;

/* The caller frees `*tokens` either way. `*module` gets all of them. */
ketama_status cli_py_scan(const cli_builder *builder, kt_span text, cli_py_token **tokens,
                          cli_py *module);

static inline bool cli_py_is_absent(cli_py value)
{
    return value.start == value.end;
}

static inline bool cli_py_is_name(cli_py value)
{
    return value.end - value.start == 1 && value.start->kind == CLI_PY_WORD;
}

static inline bool cli_py_is_mark(const cli_py_token *token, const char *mark)
{
    return token->kind == CLI_PY_MARK && kt_span_is(token->text, mark);
}

static inline bool cli_py_is_word(const cli_py_token *token, kt_span word)
{
    return token->kind == CLI_PY_WORD && kt_span_equal(token->text, word);
}

/* `words` have blanks between them. */
static inline bool cli_py_is_among(const cli_py_token *token, const char *words)
{
    return token->kind == CLI_PY_WORD && cli_span_is_one_of(token->text, words);
}

/* Takes the next item from `items`, which commas or line ends divide. */
bool cli_py_next(cli_py *items, cli_py *item);

/* Splits 'KEY': VALUE or KEY=VALUE. */
bool cli_py_pair(cli_py item, kt_span *key, cli_py *value);

/* The last value for `key` among the items. */
cli_py cli_py_find(cli_py items, const char *key);

typedef struct cli_py_variable {
    cli_py value;         /* what its first plain assignment gives it; absent if there is none */
    unsigned change_line; /* of another statement that may set or change it, or 0 */
} cli_py_variable;

cli_py_variable cli_py_variable_named(cli_py module, kt_span name);

/* Drops parentheses that only group, and puts a variable's value in the place of its name. */
cli_py cli_py_resolve(cli_py module, cli_py value);

/* Each is false if the value is of another kind, or computed. */
bool cli_py_dict(cli_py value, cli_py *items);
bool cli_py_sequence(cli_py value, cli_py *items);
bool cli_py_string(cli_py value, kt_buffer *text);  /* appends it */
bool cli_py_number(cli_py value, uint64_t *number); /* True is 1, and False and None are 0 */

#endif
