/* libmemcached's configuration string: "--SERVER=a:11211/?2 --DISTRIBUTION=consistent ...".
 *
 * The library acts on each option as it meets it, so their order decides the ring. This reader
 * keeps the same state as it goes. */
#include "exchange/remarks.h"
#include "exchange/source.h"

#include "base/secret.h"
#include "cli/output.h"

typedef enum distribution { UNSTATED, CONSISTENT, MODULA } distribution;

typedef struct option_reader {
    cli_builder *builder;
    unsigned line;
    bool ended;
    distribution distribution;
    unsigned distribution_line;
    const kt_hash *hash; /* NULL until --HASH */
    unsigned hash_line;
    const kt_hash *ring_hash; /* `hash` as it was when the ring was last built */
    bool has_weights;
    bool weights_count; /* a weight over 1 came while the distribution was consistent */
    bool sorted;
    bool namespace_hashed;
} option_reader;

#define refuse(reader, ...) cli_builder_fail((reader)->builder, (reader)->line, __VA_ARGS__)

/* The library keeps any backslashes between the quotes. */
static kt_span unquoted(kt_span text, char quote)
{
    bool quoted = text.length >= 2 && text.start[0] == quote && kt_span_end(text)[-1] == quote;
    return quoted ? (kt_span){text.start + 1, text.length - 2} : text;
}

static ketama_status add_server(option_reader *reader, kt_span value, bool socket)
{
    cli_entry entry = {.line = reader->line};
    kt_span head;
    kt_span tail;
    uint64_t weight = 1;
    if (cli_split_last(value, '/', &head, &tail) && kt_span_starts(tail, "?") &&
        kt_span_to_number(kt_span_skip(tail, 1), UINT32_MAX, &weight)) {
        entry.weight = kt_span_skip(tail, 1);
        value = head;
    }
    entry.address = socket ? unquoted(value, '"') : value;
    if (socket != kt_span_starts(entry.address, "/") ||
        (!socket && kt_span_split(value, ':', &head, &tail) && cli_span_has(tail, ':')))
        return refuse(reader,
                      "bad address \"%.*s\": expected --SERVER=HOST:PORT/?WEIGHT or "
                      "--SOCKET=\"/PATH\"/?WEIGHT",
                      KT_SPAN_ARGS(entry.address));
    if (!socket && kt_span_is(tail, "0"))
        entry.address = head; /* port 0 stands for the default */

    reader->has_weights |= weight > 1;
    reader->weights_count |= weight > 1 && reader->distribution == CONSISTENT;
    reader->ring_hash = reader->hash;
    return cli_builder_add(reader->builder, &entry);
}

static ketama_status take_server(option_reader *reader, kt_span value)
{
    return add_server(reader, value, false);
}

static ketama_status take_socket(option_reader *reader, kt_span value)
{
    return add_server(reader, value, true);
}

static ketama_status take_hash(option_reader *reader, kt_span value)
{
    if (reader->hash != NULL)
        return refuse(reader, "--HASH is given twice; remove one");
    reader->hash_line = reader->line;
    return cli_libmemcached_hash(reader->builder, value, reader->line, &reader->hash);
}

static ketama_status take_distribution(option_reader *reader, kt_span value)
{
    kt_span name;
    kt_span hash;
    if (kt_span_split(value, ',', &name, &hash))
        cli_note("libmemcached ignores the hash after the comma in --DISTRIBUTION=%.100s, so "
                 "import does too",
                 kt_shown(value));
    if (kt_span_is_any_case(name, "consistent"))
        reader->distribution = CONSISTENT;
    else if (kt_span_is_any_case(name, "modula"))
        reader->distribution = MODULA;
    else
        return cli_refuse_distribution(reader->builder, reader->line, name);
    reader->distribution_line = reader->line;
    reader->weights_count = false;
    reader->ring_hash = reader->hash;
    return KETAMA_OK;
}

static ketama_status take_namespace(option_reader *reader, kt_span value)
{
    return cli_builder_set(reader->builder, KT_NAMESPACE, unquoted(value, '"'), reader->line);
}

static ketama_status take_namespace_hashed(option_reader *reader, kt_span value)
{
    (void)value;
    reader->namespace_hashed = true;
    return KETAMA_OK;
}

static ketama_status take_sort(option_reader *reader, kt_span value)
{
    (void)value;
    reader->sorted = true;
    reader->ring_hash = reader->hash;
    return KETAMA_OK;
}

static ketama_status take_replicas(option_reader *reader, kt_span value)
{
    if (kt_span_is(value, "0"))
        return KETAMA_OK;
    return refuse(reader, "ketama does not update libmemcached's replicas, so they would go stale; "
                          "turn off --NUMBER-OF-REPLICAS in your client, then import again");
}

static ketama_status take_auto_eject(option_reader *reader, kt_span value)
{
    (void)reader;
    if (!kt_span_is(value, "0"))
        cli_warn_of_ejection("--REMOVE-FAILED-SERVERS", "libmemcached");
    return KETAMA_OK;
}

static ketama_status take_file(option_reader *reader, kt_span value)
{
    (void)value;
    return refuse(reader, "this option reads settings from another file; import that file, or "
                          "paste its contents here");
}

static ketama_status take_end(option_reader *reader, kt_span value)
{
    (void)value;
    reader->ended = true;
    return KETAMA_OK;
}

/* A name that ends in = takes a value. An option without a function has no effect on placement. */
static const struct {
    const char *name;
    ketama_status (*take)(option_reader *reader, kt_span value);
} options[] = {
    {"--SERVER=", take_server},
    {"--SOCKET=", take_socket},
    {"--HASH=", take_hash},
    {"--DISTRIBUTION=", take_distribution},
    {"--NAMESPACE=", take_namespace},
    {"--HASH-WITH-NAMESPACE", take_namespace_hashed},
    {"--SORT-HOSTS", take_sort},
    {"--NUMBER-OF-REPLICAS=", take_replicas},
    {"--REMOVE-FAILED-SERVERS=", take_auto_eject},
    {"--CONFIGURE-FILE=", take_file},
    {"INCLUDE", take_file},
    {"END", take_end},
    {"--BINARY-PROTOCOL", NULL},
    {"--BUFFER-REQUESTS", NULL},
    {"--CONNECT-TIMEOUT=", NULL},
    {"--FETCH-VERSION", NULL},
    {"--IO-BYTES-WATERMARK=", NULL},
    {"--IO-KEY-PREFETCH=", NULL},
    {"--IO-MSG-WATERMARK=", NULL},
    {"--NOREPLY", NULL},
    {"--POLL-TIMEOUT=", NULL},
    {"--POOL-MAX=", NULL},
    {"--POOL-MIN=", NULL},
    {"--RANDOMIZE-REPLICA-READ", NULL},
    {"--RCV-TIMEOUT=", NULL},
    {"--RETRY-TIMEOUT=", NULL},
    {"--SND-TIMEOUT=", NULL},
    {"--SOCKET-RECV-SIZE=", NULL},
    {"--SOCKET-SEND-SIZE=", NULL},
    {"--SUPPORT-CAS", NULL},
    {"--TCP-KEEPALIVE", NULL},
    {"--TCP-KEEPIDLE", NULL},
    {"--TCP-NODELAY", NULL},
    {"--USE-UDP", NULL},
    {"--USER-DATA", NULL},
    {"--VERIFY-KEY", NULL},
};

static ketama_status take_option(option_reader *reader, kt_span word)
{
    kt_span name;
    kt_span value;
    if (kt_span_split(word, '=', &name, &value))
        name.length++;
    for (size_t i = 0; i < KT_COUNT(options); i++) {
        if (!kt_span_is_any_case(name, options[i].name))
            continue;
        if (options[i].take != NULL)
            return options[i].take(reader, value);
        cli_note("%.100s is not imported; it does not change where keys go", kt_shown(word));
        return KETAMA_OK;
    }
    return refuse(reader,
                  "\"%.*s\" is not an option of libmemcached; check its spelling, or remove it",
                  KT_SPAN_ARGS(word));
}

/* As kt_span_next_word(), but a word runs on between double quotes. */
static kt_span next_option(kt_span *rest)
{
    *rest = kt_span_trim(*rest);
    size_t length = 0;
    for (bool quoted = false; length < rest->length; length++) {
        char c = rest->start[length];
        if (kt_is_blank(c) && !quoted)
            break;
        if (c == '\\' && quoted && length + 1 < rest->length)
            length++;
        quoted ^= c == '"';
    }
    kt_span word = {rest->start, length};
    *rest = kt_span_skip(*rest, length);
    return word;
}

/* The line may come from a program or a script, in quotes or with a backslash at its end. */
static ketama_status read_line(option_reader *reader, kt_span line)
{
    kt_span rest = cli_unquoted(kt_span_trim(line));
    ketama_status status = KETAMA_OK;
    while (status == KETAMA_OK && !reader->ended) {
        kt_span word = next_option(&rest);
        if (word.length == 0 || word.start[0] == '#' || kt_span_is(word, "\\"))
            break;
        status = kt_text_check_word(word, false, reader->builder->path, reader->line,
                                    reader->builder->diag);
        if (status == KETAMA_OK)
            status = take_option(reader, word);
    }
    return status;
}

static ketama_status settle_distribution(option_reader *reader)
{
    cli_builder *builder = reader->builder;
    unsigned line = reader->distribution_line;
    const char *dialect = builder->settings[KT_DIALECT].value;
    if (reader->distribution == UNSTATED && builder->settings[KT_ALGORITHM].value != NULL)
        return KETAMA_OK;
    if (reader->distribution == CONSISTENT)
        return cli_builder_set(builder, KT_DIALECT, kt_span_of("libmemcached-consistent"), line);
    if (reader->distribution == MODULA)
        return cli_builder_set(builder, KT_ALGORITHM, kt_span_of("modulo"), line);
    if (dialect == NULL)
        return cli_builder_fail(
            builder, 0,
            "there is no --DISTRIBUTION, so your program's code decides how keys are placed. Give "
            "--dialect libmemcached if it sets KETAMA_WEIGHTED, or --dialect "
            "libmemcached-consistent if it sets KETAMA. If it sets neither, give "
            "--algorithm modulo");
    reader->weights_count = !cli_builder_has(builder, KT_DIALECT, "libmemcached-consistent");
    reader->ring_hash = reader->hash;
    return KETAMA_OK;
}

static ketama_status settle_hash(const option_reader *reader)
{
    cli_builder *builder = reader->builder;
    if (reader->distribution == UNSTATED && builder->settings[KT_HASH].value != NULL)
        return KETAMA_OK; /* the code has the last word, and the user has said what it is */
    const kt_hash *hash = reader->hash;
    if (hash == NULL && builder->settings[KT_HASH].value == NULL)
        return KETAMA_OK;
    if (hash == NULL)
        return cli_builder_set(builder, KT_HASH, kt_span_of("one_at_a_time"),
                               reader->distribution_line);
    if (reader->distribution == UNSTATED && cli_builder_has(builder, KT_DIALECT, "libmemcached") &&
        hash != &kt_hashes[KT_HASH_MD5])
        return cli_builder_fail(builder, reader->hash_line,
                                "setting KETAMA_WEIGHTED replaces this hash with md5. Give --hash "
                                "md5, or --hash %s if your code sets the hash again afterwards",
                                hash->name);
    if (reader->distribution == CONSISTENT && !reader->weights_count && reader->ring_hash != hash)
        return cli_builder_fail(
            builder, reader->hash_line,
            "--HASH comes after the ring is built, so libmemcached hashes servers with one "
            "function and keys with another. ketama cannot match that; moving --HASH to the front "
            "fixes it, but moves most keys");
    return cli_builder_set(builder, KT_HASH, kt_span_of(hash->name), reader->hash_line);
}

static void settle_servers(const option_reader *reader)
{
    cli_builder *builder = reader->builder;
    if (reader->sorted)
        cli_builder_sort(builder);
    if (reader->has_weights && !reader->weights_count)
        cli_leave_out_weights(
            builder,
            "libmemcached ignores them unless a consistent distribution is set before the servers");
}

static ketama_status read_options(cli_builder *builder, kt_span text)
{
    option_reader reader = {.builder = builder};
    ketama_status status = KETAMA_OK;
    kt_line line = {0};
    while (status == KETAMA_OK && kt_text_next_line(&text, &line)) {
        reader.line = line.number;
        status = read_line(&reader, line.content);
    }
    if (status == KETAMA_OK)
        status = settle_distribution(&reader);
    if (status == KETAMA_OK)
        status = settle_hash(&reader);
    if (status == KETAMA_OK && builder->settings[KT_NAMESPACE].value != NULL)
        status = cli_builder_set(builder, KT_NAMESPACE_HASHED,
                                 kt_span_of(reader.namespace_hashed ? "yes" : "no"),
                                 builder->settings[KT_NAMESPACE].line);
    if (status == KETAMA_OK)
        settle_servers(&reader);
    return status;
}

static bool owns_line(kt_span line)
{
    if (kt_span_starts(line, "\"") || kt_span_starts(line, "'"))
        line = kt_span_skip(line, 1);
    return kt_span_starts(line, "--") && !kt_span_starts(line, "---");
}

const cli_source cli_libmemcached_source = {
    .name = "libmemcached",
    .title = "a libmemcached configuration",
    .owns_line = owns_line,
    .read = read_options,
};
