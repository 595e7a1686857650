#include "connection/credentials.h"

#include "base/diag.h"
#include "base/secret.h"
#include "transport/tls.h"

#include <openssl/crypto.h>
#include <stdlib.h>

static void wipe(kt_buffer *secret)
{
    if (secret->data != NULL)
        OPENSSL_cleanse(secret->data, secret->length);
    kt_buffer_clear(secret);
}

/* Says which line named the file that `cause` is about. */
static ketama_status blame_line(kt_found_setting found, ketama_status status,
                                const ketama_diag *cause, ketama_diag *diag)
{
    if (status == KETAMA_NO_MEMORY)
        return kt_fail_memory(diag);
    return kt_fail_line(diag, found.path, found.setting != NULL ? found.setting->line : 0, "%s",
                        cause->message);
}

/* Reads the file that a directive names, if any, and makes the options' id depend on it. */
static ketama_status read_named(char **path, kt_buffer *contents, kt_found_setting found,
                                kt_connect_options *connect_options, kt_sources *sources,
                                ketama_diag *diag)
{
    if (found.setting == NULL)
        return KETAMA_OK;
    if ((*path = kt_path_beside(found.path, found.setting->text)) == NULL)
        return kt_fail_memory(diag);
    ketama_diag cause;
    ketama_status status = kt_sources_read(sources, *path, contents, &cause);
    if (status != KETAMA_OK)
        return blame_line(found, status, &cause, diag);
    connect_options->id =
        kt_xxh3(contents->data, contents->length, connect_options->id + found.setting->id);
    return KETAMA_OK;
}

static ketama_status load_tls(kt_connect_options *connect_options, const kt_settings *settings,
                              kt_sources *sources, ketama_diag *diag)
{
    enum { CA, CERT, KEY, FILES };
    static const kt_directive_id directives[FILES] = {KT_TLS_CA_FILE, KT_TLS_CERT_FILE,
                                                      KT_TLS_KEY_FILE};
    char *paths[FILES] = {NULL};
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < FILES && status == KETAMA_OK; i++) {
        kt_buffer contents = {0};
        status = read_named(&paths[i], &contents, kt_settings_find(settings, directives[i]),
                            connect_options, sources, diag);
        wipe(&contents);
    }
    if (status == KETAMA_OK) {
        const kt_setting *name = kt_settings_find(settings, KT_TLS_SERVER_NAME).setting;
        kt_tls_options options = {paths[CA], paths[CERT], paths[KEY],
                                  name != NULL ? name->text : NULL};
        kt_span expected = kt_span_of(name != NULL ? name->text : "");
        connect_options->id =
            kt_xxh3(expected.start, expected.length, connect_options->id + KT_TLS);
        ketama_diag cause;
        status = kt_tls_create(&connect_options->tls, &options, &cause);
        if (status != KETAMA_OK)
            status =
                blame_line((kt_found_setting){NULL, settings->config->path}, status, &cause, diag);
    }
    for (size_t i = 0; i < FILES; i++)
        free(paths[i]);
    return status;
}

/* The first line that is not blank, in UTF-8. Blanks after the password are part of it. */
static ketama_status take_login(kt_buffer *login, kt_span bytes, ketama_diag *diag)
{
    kt_text text;
    kt_line line = {.content = kt_span_of("")};
    ketama_status status = kt_text_decode(&text, bytes, NULL, NULL);
    kt_span rest = text.utf8; /* even with a NUL in it, which ends the password */
    while (kt_text_next_line(&rest, &line) && kt_span_trim(line.content).length == 0)
        continue;
    kt_buffer_append(login, line.content.start, line.content.length);
    wipe(&text.converted);
    return login->failed || status == KETAMA_NO_MEMORY ? kt_fail_memory(diag) : KETAMA_OK;
}

static ketama_status load_sasl(kt_credentials *credentials, kt_found_setting found,
                               kt_sources *sources, ketama_diag *diag)
{
    char *path = NULL;
    kt_buffer contents = {0};
    ketama_status status =
        read_named(&path, &contents, found, &credentials->connect_options, sources, diag);
    free(path);
    if (status == KETAMA_OK)
        status = take_login(&credentials->sasl, kt_buffer_span(&contents), diag);
    wipe(&contents);
    if (status == KETAMA_BAD_CONFIG && kt_may_be_password(found.setting))
        return kt_fail_line(diag, found.path, found.setting->line,
                            "sasl-file must be the path of a readable file: " KT_PASSWORD_ADVICE);
    if (status != KETAMA_OK)
        return status;
    char *user = credentials->sasl.data;
    char *colon = strchr(user, ':');
    if (colon == NULL || colon == user || colon[1] == '\0')
        return kt_fail_line(diag, found.path, found.setting->line,
                            "%.200s must hold one line, USER:PASSWORD", found.setting->text);
    *colon = '\0';
    credentials->connect_options.sasl_user = user;
    credentials->connect_options.sasl_password = colon + 1;
    return KETAMA_OK;
}

static kt_connect_options plain_options(const kt_transport *transport, const kt_settings *settings)
{
    size_t value_limit = (size_t)settings->max_value_size;
    return (kt_connect_options){.transport = transport,
                                .value_limit = value_limit,
                                .id =
                                    kt_xxh3(transport->name, strlen(transport->name), value_limit)};
}

ketama_status kt_credentials_load(kt_credentials *credentials, const kt_settings *settings,
                                  kt_sources *sources, ketama_diag *diag)
{
    *credentials = (kt_credentials){.connect_options = plain_options(settings->transport, settings),
                                    .meta_options = plain_options(&kt_meta_transport, settings)};
    kt_connect_options *options = &credentials->connect_options;
    kt_found_setting sasl = kt_settings_find(settings, KT_SASL_FILE);
    if (sasl.setting != NULL)
        return load_sasl(credentials, sasl, sources, diag);
    options->meta = options->transport == &kt_meta_transport ? options : &credentials->meta_options;
    return settings->tls ? load_tls(options, settings, sources, diag) : KETAMA_OK;
}

void kt_credentials_clear(kt_credentials *credentials)
{
    kt_tls_free(credentials->connect_options.tls);
    wipe(&credentials->sasl);
    *credentials = (kt_credentials){0};
}
