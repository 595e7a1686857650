/* From Python source to tokens, with each bracket matched. */
#include "cli/output.h"
#include "exchange/python.h"

#include <ctype.h>

enum { DEPTH_LIMIT = 200 }; /* Python's own */

typedef struct scanner {
    const cli_builder *builder;
    kt_span rest;
    unsigned line;
    bool at_statement;
    cli_py_token *tokens;
    size_t count;
    size_t open[DEPTH_LIMIT]; /* the brackets that are not closed yet */
    size_t depth;
} scanner;

static bool at_line_end(kt_span text)
{
    return kt_span_starts(text, "\n") || kt_span_starts(text, "\r");
}

/* Takes one character, or both of a CRLF. */
static void advance(scanner *input)
{
    input->line += at_line_end(input->rest);
    input->rest = kt_span_skip(input->rest, kt_span_starts(input->rest, "\r\n") ? 2 : 1);
}

static void skip_blanks(scanner *input)
{
    for (bool in_comment = false; input->rest.length > 0; advance(input)) {
        const char c = input->rest.start[0];
        if (at_line_end(input->rest)) {
            in_comment = false;
            input->at_statement |= input->depth == 0;
        } else if (c == '#' || in_comment) {
            in_comment = true;
        } else if (c == '\\' && at_line_end(kt_span_skip(input->rest, 1))) {
            advance(input);
        } else if (c == ';') {
            input->at_statement = true;
        } else if (!isspace((unsigned char)c)) {
            return;
        }
    }
}

static kt_span leading_word(kt_span text)
{
    kt_span word = {text.start, 0};
    while (word.length < text.length &&
           (isalnum((unsigned char)text.start[word.length]) || text.start[word.length] == '_'))
        word.length++;
    return word;
}

/* The quotes that open a string here, or NULL. */
static const char *opening_quotes(kt_span text)
{
    static const char *const quotes[] = {"\"\"\"", "'''", "\"", "'"};
    for (size_t i = 0; i < KT_COUNT(quotes); i++) {
        if (kt_span_starts(text, quotes[i]))
            return quotes[i];
    }
    return NULL;
}

static ketama_status scan_string(scanner *input, cli_py_token *token, kt_span prefix,
                                 const char *quotes)
{
    input->rest = kt_span_skip(input->rest, strlen(quotes));
    const char *start = input->rest.start;
    for (bool escaped = false; escaped || !kt_span_starts(input->rest, quotes); advance(input)) {
        if (input->rest.length == 0 || (at_line_end(input->rest) && !escaped && quotes[1] == '\0'))
            return cli_builder_fail(input->builder, token->line,
                                    "bad Python: a string is not closed");
        escaped = !escaped && input->rest.start[0] == '\\';
    }
    token->kind = CLI_PY_STRING;
    token->text = kt_span_between(start, input->rest.start);
    bool formatted = cli_span_has(prefix, 'f') || cli_span_has(prefix, 'F');
    token->computed =
        cli_span_has(token->text, '\\') || (formatted && cli_span_has(token->text, '{'));
    input->rest = kt_span_skip(input->rest, strlen(quotes));
    return KETAMA_OK;
}

static ketama_status match_bracket(scanner *input, char mark)
{
    static const char openers[] = "([{";
    static const char closers[] = ")]}";
    const char *closer = mark != '\0' ? strchr(closers, mark) : NULL;
    if (cli_span_has(kt_span_of(openers), mark)) {
        if (input->depth == DEPTH_LIMIT)
            return cli_builder_fail(input->builder, input->line,
                                    "bad Python: brackets are nested too deeply");
        input->open[input->depth++] = input->count;
    } else if (closer != NULL) {
        size_t first = input->depth > 0 ? input->open[--input->depth] : input->count;
        if (input->tokens[first].text.start[0] != openers[closer - closers])
            return cli_builder_fail(input->builder, input->line,
                                    "bad Python: this \"%c\" has no matching opening bracket",
                                    mark);
        input->tokens[first].extent = input->count - first + 1;
    }
    return KETAMA_OK;
}

/* A lone = assigns, so those that do not are kept apart from it. */
static kt_span leading_mark(kt_span text)
{
    bool is_pair =
        text.length > 1 && text.start[1] == '=' && cli_span_has(kt_span_of("=!<>:"), text.start[0]);
    return (kt_span){text.start, is_pair ? 2 : 1};
}

static ketama_status scan_token(scanner *input, cli_py_token *token)
{
    kt_span word = leading_word(input->rest);
    input->rest = kt_span_skip(input->rest, word.length);
    const char *quotes = opening_quotes(input->rest);
    if (quotes != NULL)
        return scan_string(input, token, word, quotes);
    if (word.length > 0) {
        token->kind = CLI_PY_WORD;
        token->text = word;
        return KETAMA_OK;
    }
    token->kind = CLI_PY_MARK;
    token->text = leading_mark(input->rest);
    input->rest = kt_span_skip(input->rest, token->text.length);
    return match_bracket(input, token->text.start[0]);
}

ketama_status cli_py_scan(const cli_builder *builder, kt_span text, cli_py_token **tokens,
                          cli_py *module)
{
    scanner input = {.builder = builder, .rest = text, .line = 1, .at_statement = true};
    ketama_status status = KETAMA_OK;
    for (; status == KETAMA_OK; input.count++) {
        skip_blanks(&input);
        input.tokens = cli_need(kt_array_grow(input.tokens, input.count, sizeof *input.tokens));
        cli_py_token *token = &input.tokens[input.count];
        *token =
            (cli_py_token){kt_span_of(""), CLI_PY_END, input.line, 1, input.at_statement, false};
        input.at_statement = false;
        if (input.rest.length == 0)
            break;
        status = scan_token(&input, token);
    }
    *tokens = input.tokens;
    *module = (cli_py){input.tokens, input.tokens + input.count};
    if (status == KETAMA_OK && input.depth > 0)
        return cli_builder_fail(builder, input.tokens[input.open[input.depth - 1]].line,
                                "bad Python: a bracket is not closed, so servers may be missing; "
                                "import the complete setting");
    return status;
}
