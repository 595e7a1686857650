/* The views of the files that were rolled last, since bindings roll on every request. */
#ifndef KT_COMPAT_CACHE_H
#define KT_COMPAT_CACHE_H

#include "base/clock.h"
#include "compat/view.h"

enum { KT_CACHED_PATHS = 32 };

/* A view of what the file holds now, for the caller to release, and when it was last modified. */
ketama_status kt_cached_view(kt_view **out, kt_time *modified, const char *path, ketama_diag *diag);

#endif
