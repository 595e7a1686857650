/* How a link's requests end: answered, failed, or put back to be sent again. */
#ifndef KT_ENGINE_LINK_REPLIES_H
#define KT_ENGINE_LINK_REPLIES_H

#include "engine/link.h"

#define KT_NEVER_SENT "timed out before the command could be sent"

/* Gives the batch's replies to their jobs. */
void kt_link_collect(kt_link *link);

/* `reason` must last. */
void kt_link_fail_all(kt_link *link, kt_queue *queue, ketama_status status, const char *reason);

/* A request has timed out. That counts against the server if it has been silent for long enough. */
void kt_link_blame_silence(kt_link *link, const kt_routed_request *expired);

/* The batch has failed. Each of its requests fails too, or else waits for a new connection. */
void kt_link_share_out_failure(kt_link *link);

/* Puts the batch's live requests back to wait, if there are some and all are reads. */
bool kt_link_recall_reads(kt_link *link);

/* What stands for `request` in the batch once it has timed out. NULL without memory. */
kt_request *kt_link_make_ghost(kt_link *link, const kt_request *request);

/* For a batch that has nothing else. */
void kt_link_drop_ghosts(kt_link *link);

#endif
