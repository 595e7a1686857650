/* Running an engine on the caller's thread until all its jobs are done. */
#ifndef KT_ENGINE_BLOCKING_H
#define KT_ENGINE_BLOCKING_H

#include "engine/engine.h"

/* Afterwards the engine holds nothing but its arena's memory, and may be given more. */
void kt_engine_run(kt_engine *engine);

#endif
