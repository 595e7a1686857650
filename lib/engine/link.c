#include "engine/link.h"

/* A write to a closed Unix socket fails at once, and libmemcached's can only be checked by a get.
 */
static bool tells_by_itself(const kt_link *link, const kt_routed_request *routed)
{
    return link->type == &kt_libmemcached_link && routed->target->server->kind == KT_ADDRESS_SOCKET;
}

void kt_link_add(kt_link *link, kt_routed_request *routed)
{
    const kt_command *command = &routed->request.command;
    if (link->incoming.first == NULL)
        kt_link_schedule(link);
    kt_queue_push(&link->incoming, &routed->request);
    link->live++;
    link->fetches += kt_verb_fetches(command->verb);
    link->bytes += command->value.length;
    link->engine->pending++;
    link->due = KT_MIN(link->due, routed->request.deadline);
    if (command->verb == KT_GET)
        return;
    if (!kt_command_repeatable(command))
        link->care = KT_CHECK_FIRST;
    else if (kt_verb_stores(command->verb) && link->care == KT_JUST_SEND &&
             !tells_by_itself(link, routed))
        link->care = KT_CHECK_UNLESS_JUST_USED;
}

void kt_link_join_line(kt_link *link, kt_event_list *line)
{
    link->line = line;
    kt_event_move(&link->turn, line);
}

void kt_let_next_try(kt_engine *engine, kt_event_list *line)
{
    kt_event *turn = kt_event_first(line);
    if (turn != NULL)
        kt_event_move(turn, &engine->turns);
}

bool kt_link_may_start_helper(kt_link *link, size_t limit)
{
    if (link->engine->helpers >= limit)
        kt_link_join_line(link, &link->engine->helper_line);
    return link->engine->helpers < limit;
}

bool kt_link_start_helper(kt_link *link, kt_helper *helper)
{
    helper->waker = &link->engine->waker;
    if (!kt_helper_start(helper))
        return false;
    link->helper = helper;
    link->engine->helpers++;
    kt_event_move(&link->turn, &link->engine->sleepers);
    return true;
}

void kt_link_end_helper(kt_link *link)
{
    link->helper = NULL;
    link->engine->helpers--;
    kt_let_next_try(link->engine, &link->engine->helper_line);
}
