#include "fleet/trial.h"

#include "base/diag.h"
#include "cli/output.h"
#include "connection/credentials.h"
#include "fleet/folder.h"

#include <stdlib.h>
#include <unistd.h>

/* `text` with the folder of `path` for each mention of that of `copy`. The caller frees it. */
static char *moved(const char *text, const char *copy, const char *path)
{
    size_t length = (size_t)(kt_base_name(copy) - copy);
    kt_buffer result = {0};
    for (const char *at; (at = memmem(text, strlen(text), copy, length)) != NULL;
         text = at + length)
        kt_buffer_printf(&result, "%.*s%.*s", (int)(at - text), text,
                         (int)(kt_base_name(path) - path), path);
    kt_buffer_printf(&result, "%s", text);
    return cli_need(result.data);
}

ketama_status cli_try_bundle(kt_route_table *routes, const cli_bundle *bundle, const char *scratch,
                             const char *path, ketama_diag *diag)
{
    *routes = (kt_route_table){0};
    kt_buffer copy = {0};
    kt_buffer_printf(&copy, "%s/%s", scratch, kt_base_name(path));
    ketama_diag cause;
    ketama_status status = cli_bundle_write(bundle, cli_need(copy.data), &cause);
    if (status == KETAMA_OK)
        status = kt_route_table_load(routes, copy.data, NULL, &cause);
    if (status == KETAMA_OK && routes->fingerprint != bundle->fingerprint)
        status = kt_fail(
            &cause, KETAMA_BAD_CONFIG,
            "the files do not have the fingerprint that they were published with; check that this "
            "host and the publisher run the same release of ketama, then publish again");
    if (status != KETAMA_OK) {
        char *message = moved(cause.message, copy.data, path);
        kt_diag_write(diag, NULL, 0, "%s", message);
        free(message);
    }
    for (size_t i = 0; i < routes->count; i++) {
        kt_config *config = &routes->pools[i]->pool->config;
        char *own = moved(config->path, copy.data, path);
        free(config->path);
        config->path = own;
    }
    kt_buffer_clear(&copy);
    return status;
}

static bool has_forbidden_secret(const kt_settings *settings)
{
    bool forbidden = false;
    for (kt_directive_id id = 0; id < KT_DIRECTIVE_COUNT && !forbidden; id++) {
        kt_found_setting found = kt_settings_find(settings, id);
        if (!cli_names_a_secret(id) || found.setting == NULL)
            continue;
        char *path = cli_need(kt_path_beside(found.path, found.setting->text));
        forbidden = access(path, R_OK) != 0 && errno == EACCES;
        free(path);
    }
    return forbidden;
}

ketama_status cli_try_secrets(const kt_route_table *routes, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    kt_sources sources = {.regular_only = true};
    for (size_t i = 0; i < routes->count && status == KETAMA_OK; i++) {
        kt_credentials credentials = {0};
        if (!has_forbidden_secret(&routes->pools[i]->settings))
            status = kt_credentials_load(&credentials, &routes->pools[i]->settings, &sources, diag);
        kt_credentials_clear(&credentials);
    }
    kt_sources_clear(&sources);
    return status;
}
