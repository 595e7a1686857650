#include <ketama.h>

#include "base/diag.h"
#include "compat/cache.h"
#include "hash/md5.h"

#include <stdio.h>
#include <stdlib.h>

enum { DIGEST_WORDS = 4, DIGEST_BYTES = 16 };

/* What a ketama_continuum points to. */
typedef struct rolled {
    continuum shown;
    time_t modified;
    kt_view *view;
} rolled;

static _Thread_local ketama_diag last_failure;

static ketama_status roll(ketama_continuum *handle, const char *path, ketama_diag *diag)
{
    if (handle == NULL || path == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "ketama_roll() was given NULL");
    kt_view *view = NULL;
    kt_time modified = 0;
    ketama_status status = kt_cached_view(&view, &modified, path, diag);
    if (status != KETAMA_OK)
        return status;
    rolled *made = malloc(sizeof *made);
    if (made == NULL) {
        kt_view_release(view);
        return kt_fail_memory(diag);
    }
    made->shown = (continuum){(int)view->ring->count, &made->modified, view->points};
    made->modified = kt_timespec_of(modified).tv_sec;
    made->view = view;
    *handle = &made->shown;
    return KETAMA_OK;
}

int ketama_roll(ketama_continuum *handle, char *path)
{
    last_failure.message[0] = '\0';
    return roll(handle, path, &last_failure) == KETAMA_OK;
}

void ketama_smoke(ketama_continuum handle)
{
    if (handle == NULL)
        return;
    kt_view_release(((rolled *)handle)->view);
    free(handle);
}

mcs *ketama_get_server(char *key, ketama_continuum handle)
{
    if (key == NULL || handle == NULL)
        return NULL;
    return kt_view_find(((rolled *)handle)->view, kt_span_of(key));
}

void ketama_print_continuum(ketama_continuum handle)
{
    int count = handle != NULL ? handle->numpoints : 0;
    printf("Numpoints in continuum: %d\n", count);
    for (int i = 0; i < count; i++) {
        const mcs *point = (const mcs *)handle->array + i;
        printf("%s (%u)\n", point->ip, point->point);
    }
}

int ketama_compare(mcs *a, mcs *b)
{
    return (a->point > b->point) - (a->point < b->point);
}

unsigned int ketama_hashi(char *key)
{
    return kt_md5_first_word(key, strlen(key));
}

void ketama_md5_digest(char *key, unsigned char digest[DIGEST_BYTES])
{
    uint32_t words[DIGEST_WORDS];
    kt_md5(key, strlen(key), words);
    for (size_t i = 0; i < DIGEST_BYTES; i++)
        digest[i] = (unsigned char)(words[i / 4] >> 8 * (i % 4));
}

char *ketama_error(void)
{
    return last_failure.message;
}
