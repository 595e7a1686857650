#include "stand-in/real.h"

#include "base/buffer.h"
#include "base/diag.h"

#include <dlfcn.h>
#include <link.h>

#define VERSION_CALL "memcached_lib_version"

kt_real_library kt_real;

/* C has no cast from an object pointer to a function pointer. */
static void look_up(void *function, void *scope, const char *name)
{
    void *address = dlsym(scope, name);
    memcpy(function, &address, sizeof address);
}

static int find_code(struct dl_phdr_info *library, size_t size, void *inside)
{
    (void)size;
    for (size_t i = 0; i < library->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &library->dlpi_phdr[i];
        uintptr_t start = library->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && (uintptr_t)inside - start < segment->p_memsz) {
            kt_real.code_start = start;
            kt_real.code_size = segment->p_memsz;
        }
    }
    return kt_real.code_size > 0;
}

__attribute__((constructor)) static void find_real_library(void)
{
#define FIND_CALL(name) look_up(&kt_real.name, RTLD_NEXT, "memcached_" #name);
    KT_HIDDEN_CALLS(FIND_CALL)
    look_up(&kt_real.from_string, RTLD_NEXT, "memcached");
    dl_iterate_phdr(find_code, dlsym(RTLD_NEXT, VERSION_CALL));
}

/* Each name is followed by a NUL. */
static int list_copy(struct dl_phdr_info *library, size_t size, void *names)
{
    (void)size;
    const char *slash = strrchr(library->dlpi_name, '/');
    if (slash != NULL && kt_span_starts(kt_span_of(slash), "/libmemcached"))
        kt_buffer_append(names, library->dlpi_name, strlen(library->dlpi_name) + 1);
    return 0;
}

/* A Python wheel brings its own copy under another name. Its calls come to us all the same. */
static ketama_status check_copy(const char *path, ketama_diag *diag)
{
    void *library = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
    if (library == NULL)
        return KETAMA_OK;
    const char *(*tell_version)(void) = NULL;
    look_up(&tell_version, library, VERSION_CALL);
    kt_span version = kt_span_of(tell_version != NULL ? tell_version() : memcached_lib_version());
    ketama_status status = KETAMA_OK;
    if (!kt_span_starts(version, "1.1.") && !kt_span_is(version, "1.0.18"))
        status = kt_fail(diag, KETAMA_BAD_ARGUMENT,
                         "%s is libmemcached %.*s, and the stand-in supports only 1.0.18 and 1.1; "
                         "build the client against the system's libmemcached, or use the proxy",
                         path, KT_SPAN_ARGS(version));
    dlclose(library);
    return status;
}

ketama_status kt_real_check_versions(ketama_diag *diag)
{
    kt_buffer names = {0};
    dl_iterate_phdr(list_copy, &names);
    ketama_status status = names.failed ? kt_fail_memory(diag) : KETAMA_OK;
    kt_span rest = kt_buffer_span(&names);
    for (kt_span name; status == KETAMA_OK && kt_span_split(rest, '\0', &name, &rest);)
        status = check_copy(name.start, diag);
    kt_buffer_clear(&names);
    return status;
}
